// Holds four input rows: the three under the kernel, and the next one as it arrives. Each step
// reads a word of two pixels from the three rows, and deals their nibbles to the chains.
`default_nettype none

module hikonv_line_buffer #(
    localparam int BEAT_BITS = hikonv_pkg::ROW_BEAT_BITS,
    localparam int POSITION_BITS = hikonv_pkg::POSITION_FEATURE_BITS
) (
    input wire               clk_i,
    input wire               start_i,
    input wire [BEAT_BITS:0] row_beats_i,

    input  wire         valid_i,
    input  wire [127:0] beat_i,
    output wire         ready_o,

    output logic [1:0] rows_ahead_o,  // Whole rows held, from the kernel's middle row on.
    input  wire        next_row_i,

    input  wire hikonv_pkg::window_t                  window_i,
    // Position 0 is AT_CONVOLVERS, and each further position a cycle later.
    output wire [hikonv_pkg::CHAIN*POSITION_BITS-1:0] features_o
);

  wire [BEAT_BITS-1:0] beat_index;
  wire last_beat;
  logic [1:0] fill_bank_q;
  logic [3:0] write_q;
  logic [BEAT_BITS-1:0] write_address_q;
  logic [127:0] write_data_q;

  assign ready_o = rows_ahead_o != 3;
  wire take = valid_i && ready_o;
  wire row_filled = take && last_beat;

  /* verilator lint_off PINCONNECTEMPTY */
  hikonv_counter #(
      .WIDTH(BEAT_BITS)
  ) beats (
      .clk_i    (clk_i),
      .restart_i(start_i),
      .step_i   (take),
      .count_i  (row_beats_i),
      .index_o  (beat_index),
      .first_o  (),
      .last_o   (last_beat)
  );
  /* verilator lint_on PINCONNECTEMPTY */

  always_ff @(posedge clk_i) begin
    if (start_i) begin
      fill_bank_q  <= '0;
      rows_ahead_o <= '0;
    end else begin
      if (row_filled) fill_bank_q <= fill_bank_q + 1'b1;
      if (row_filled && !next_row_i) rows_ahead_o <= rows_ahead_o + 1'b1;
      if (!row_filled && next_row_i) rows_ahead_o <= rows_ahead_o - 1'b1;
    end
    write_q         <= take ? 4'b1 << fill_bank_q : '0;
    write_address_q <= beat_index;
    write_data_q    <= beat_i;
  end

  /* verilator lint_off UNUSEDSIGNAL */  // The beat has been read by then.
  hikonv_pkg::window_t reading_q, window_q;
  /* verilator lint_on UNUSEDSIGNAL */
  wire [4*64-1:0] bank_pairs;

  always_ff @(posedge clk_i) begin
    reading_q <= window_i;
    window_q  <= reading_q;
  end

  for (genvar bank = 0; bank < 4; bank++) begin : g_bank
    wire [127:0] beat;
    hikonv_ram #(
        .WIDTH       (128),
        .ADDRESS_BITS(BEAT_BITS)
    ) ram (
        .clk_i          (clk_i),
        .write_i        (write_q[bank]),
        .write_address_i(write_address_q),
        .write_data_i   (write_data_q),
        .read_address_i (window_i.beat),
        .read_data_o    (beat)
    );
    assign bank_pairs[bank*64+:64] = window_q.half ? beat[127:64] : beat[63:0];
  end

  for (genvar row = 0; row < 3; row++) begin : g_row
    wire [1:0] bank = window_q.bank + 2'(row) - 2'd1;
    wire [63:0] pair = bank_pairs[{bank, 6'b0}+:64];
    wire outside = (row == 0 && window_q.no_row_above) || (row == 2 && window_q.no_row_below);
    logic [31:0] left_q, right_q;

    always_ff @(posedge clk_i) begin
      left_q  <= outside ? '0 : pair[31:0];
      right_q <= outside || window_q.no_second_pixel ? '0 : pair[63:32];
    end
  end

  for (genvar i = 0; i < hikonv_pkg::CHAIN; i++) begin : g_position
    wire [POSITION_BITS-1:0] features;
    for (genvar c = 0; c < hikonv_pkg::CHAINS; c++) begin : g_chain
      localparam int ROW = c / 2;
      localparam int BIT = 4 * (2 * i + c % 2);
      assign features[c*8+:8] = {g_row[ROW].right_q[BIT+:4], g_row[ROW].left_q[BIT+:4]};
    end

    hikonv_delay #(
        .WIDTH (POSITION_BITS),
        .CYCLES(i)
    ) skew (
        .clk_i (clk_i),
        .data_i(features),
        .data_o(features_o[i*POSITION_BITS+:POSITION_BITS])
    );
  end

endmodule
