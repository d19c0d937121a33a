// Cuts a transfer into bursts of 16 beats. It starts on a 256-byte boundary, so no burst crosses a
// 4 KB one.
`default_nettype none

module hikonv_bursts #(
    localparam int COUNT_BITS = hikonv_pkg::BEAT_COUNT_BITS
) (
    input wire                  clk_i,
    input wire                  clear_i,
    input wire                  start_i,
    input wire [          31:8] address_i,
    input wire [COUNT_BITS-1:0] beats_i,    // At least 1.

    output logic        valid_o,
    output logic [31:8] address_o,
    output wire  [ 3:0] length_o,   // Beats less one, as AXI counts them.
    input  wire         next_i
);

  logic [COUNT_BITS-5:0] later_bursts_q;
  logic [3:0] last_length_q;
  logic last_q;

  assign length_o = last_q ? last_length_q : 4'd15;

  always_ff @(posedge clk_i) begin
    if (start_i) begin
      address_o <= address_i;
      {later_bursts_q, last_length_q} <= beats_i - 1'b1;
      last_q <= beats_i <= 16;
    end else if (next_i) begin
      address_o <= address_o + 1'b1;
      later_bursts_q <= later_bursts_q - 1'b1;
      last_q <= later_bursts_q == 1;
    end

    if (clear_i) valid_o <= 1'b0;
    else if (start_i) valid_o <= 1'b1;
    else if (next_i && last_q) valid_o <= 1'b0;
  end

endmodule
