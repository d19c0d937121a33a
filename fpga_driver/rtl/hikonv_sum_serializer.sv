// Sends a pair's sums as 32-bit integers, four a beat. Pairs must be SUM_BEATS cycles apart.
`default_nettype none

module hikonv_sum_serializer #(
    localparam int SUM_BITS = hikonv_pkg::SUM_BITS,
    localparam int BEATS = hikonv_pkg::SUM_BEATS
) (
    input wire                        clk_i,
    input wire                        valid_i,
    input wire [BEATS*4*SUM_BITS-1:0] sums_i,

    output wire         valid_o,
    output wire [127:0] beat_o
);

  logic [BEATS-1:0] pending_q;
  logic [BEATS*4*SUM_BITS-1:0] sums_q;

  always_ff @(posedge clk_i) begin
    pending_q <= valid_i ? '1 : pending_q >> 1;
    if (valid_i) sums_q <= sums_i;
    else if (valid_o) sums_q <= sums_q >> (4 * SUM_BITS);
  end

  assign valid_o = pending_q[0];
  for (genvar i = 0; i < 4; i++) begin : g_sum
    wire signed [SUM_BITS-1:0] sum = sums_q[i*SUM_BITS+:SUM_BITS];
    assign beat_o[i*32+:32] = 32'(sum);
  end

endmodule
