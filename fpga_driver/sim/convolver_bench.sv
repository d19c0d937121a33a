// The convolver alone, in each configuration that convolver_test.cc checks and synth/report.py
// counts. The test holds every N, K and S here to the planner.
`default_nettype none

module convolver_bench (
    input  wire        clk_i,
    input  wire [ 2:0] case_i,
    input  wire [63:0] features_i,
    input  wire [63:0] weights_i,
    output wire [63:0] parameters_o,
    output wire [63:0] plain_sums_o,
    output wire [63:0] hikonv_sums_o
);

  wire [191:0] results[8];
  assign {parameters_o, plain_sums_o, hikonv_sums_o} = results[case_i];

  convolver_case #(
      .BITS(1), .N(4), .K(9), .S(3)
  ) binary (.clk_i, .features_i, .weights_i, .result_o(results[0]));

  convolver_case #(
      .BITS(1), .CHANNELS(4), .N(4), .K(6), .S(5)
  ) binary_4_channels (.clk_i, .features_i, .weights_i, .result_o(results[1]));

  convolver_case #(
      .BITS(1), .CHANNELS(16), .N(3), .K(4), .S(7)
  ) binary_16_channels (.clk_i, .features_i, .weights_i, .result_o(results[2]));

  convolver_case #(
      .BITS(2), .FEATURES_SIGNED(1), .WEIGHTS_SIGNED(1), .N(3), .K(5), .S(6)
  ) two_bits (.clk_i, .features_i, .weights_i, .result_o(results[3]));

  convolver_case #(
      .BITS(4), .FEATURES_SIGNED(1), .WEIGHTS_SIGNED(1), .N(2), .K(3), .S(9)
  ) four_bits (.clk_i, .features_i, .weights_i, .result_o(results[4]));

  convolver_case #(
      .BITS(6), .FEATURES_SIGNED(1), .WEIGHTS_SIGNED(1), .N(1), .K(2), .S(12)
  ) six_bits (.clk_i, .features_i, .weights_i, .result_o(results[5]));

  convolver_case #(
      .BITS(4), .WEIGHTS_SIGNED(1), .CHANNELS(4), .N(2), .K(3), .S(11)
  ) engine_chain (.clk_i, .features_i, .weights_i, .result_o(results[6]));

  convolver_case #(
      .BITS(4), .WEIGHTS_SIGNED(1), .CHANNELS(4), .LOGIC_CHANNELS(1), .N(2), .K(3), .S(11)
  ) engine_chain_with_logic (.clk_i, .features_i, .weights_i, .result_o(results[7]));

endmodule
