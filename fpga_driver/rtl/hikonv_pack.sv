// Packs COUNT values into one two's complement number, the sum of value[i] << (S * i).
// A negative slice borrows one from the slice above, so a decrementer a value replaces the adders.
`default_nettype none

module hikonv_pack #(
    parameter int BITS = 4,
    parameter bit SIGNED = 1,
    parameter int COUNT = 3,
    parameter int S = 11
) (
    input  wire [    COUNT*BITS-1:0] values_i,
    output wire [(COUNT-1)*S+BITS:0] packed_o
);

  if (COUNT > 1 && S <= BITS) begin : g_check
    $error("a slice must be wider than its value");
  end

  /* verilator lint_off SPLITVAR */  // A single value's borrow has nothing to split.
  wire [COUNT-1:0] borrow  /* verilator split_var */;
  /* verilator lint_on SPLITVAR */
  assign borrow[0] = 1'b0;

  for (genvar i = 0; i < COUNT; i++) begin : g_slice
    wire [BITS:0] value = {SIGNED && values_i[i*BITS+BITS-1], values_i[i*BITS+:BITS]};
    wire signed [BITS:0] slice = value - {{BITS{1'b0}}, borrow[i]};

    if (i < COUNT - 1) begin : g_extend
      assign packed_o[i*S+:S] = S'(slice);
      assign borrow[i+1] = SIGNED && slice[BITS];
    end else begin : g_top
      assign packed_o[i*S+:BITS+1] = slice;
    end
  end

endmodule
