// Delays a signal by CYCLES cycles, which may be 0.
`default_nettype none

module hikonv_delay #(
    parameter int WIDTH  = 1,
    parameter int CYCLES = 1
) (
    /* verilator lint_off UNUSEDSIGNAL */  // With no delay.
    input  wire             clk_i,
    /* verilator lint_on UNUSEDSIGNAL */
    input  wire [WIDTH-1:0] data_i,
    output wire [WIDTH-1:0] data_o
);

  for (genvar i = 0; i <= CYCLES; i++) begin : g_stage
    logic [WIDTH-1:0] data;
    if (i == 0) begin : g_input
      assign data = data_i;
    end else begin : g_register
      always_ff @(posedge clk_i) data <= g_stage[i-1].data;
    end
  end
  assign data_o = g_stage[CYCLES].data;

endmodule
