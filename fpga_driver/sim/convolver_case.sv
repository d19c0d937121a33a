// One configuration of the HiKonv convolver beside the plain one. Both give their sums
// CHANNELS + 3 cycles after the inputs.
`default_nettype none

module convolver_case #(
    parameter int BITS = 4,
    parameter bit FEATURES_SIGNED = 0,
    parameter bit WEIGHTS_SIGNED = 0,
    parameter int CHANNELS = 1,
    parameter int LOGIC_CHANNELS = 0,
    parameter int N = 1,
    parameter int K = 1,
    parameter int S = 8
) (
    input  wire         clk_i,
    /* verilator lint_off UNUSEDSIGNAL */  // Each case takes the low bits that it needs.
    input  wire [ 63:0] features_i,
    input  wire [ 63:0] weights_i,
    /* verilator lint_on UNUSEDSIGNAL */
    output wire [191:0] result_o     // The parameters, a byte each; plain sums; HiKonv sums.
);

  wire [CHANNELS*N*BITS-1:0] features;
  wire [CHANNELS*K*BITS-1:0] weights;
  wire [(N+K-1)*S-1:0] sums, early_plain_sums, plain_sums;

  for (genvar c = 0; c < CHANNELS; c++) begin : g_skew
    hikonv_delay #(
        .WIDTH ((N + K) * BITS),
        .CYCLES(c)
    ) skew (
        .clk_i (clk_i),
        .data_i({features_i[c*N*BITS+:N*BITS], weights_i[c*K*BITS+:K*BITS]}),
        .data_o({features[c*N*BITS+:N*BITS], weights[c*K*BITS+:K*BITS]})
    );
  end

  hikonv_convolver #(
      .FEATURE_BITS   (BITS),
      .WEIGHT_BITS    (BITS),
      .FEATURES_SIGNED(FEATURES_SIGNED),
      .WEIGHTS_SIGNED (WEIGHTS_SIGNED),
      .N              (N),
      .K              (K),
      .S              (S),
      .CHANNELS       (CHANNELS),
      .LOGIC_CHANNELS (LOGIC_CHANNELS)
  ) hikonv (
      .clk_i     (clk_i),
      .features_i(features),
      .weights_i (weights),
      .sums_o    (sums)
  );

  plain_convolver #(
      .BITS           (BITS),
      .FEATURES_SIGNED(FEATURES_SIGNED),
      .WEIGHTS_SIGNED (WEIGHTS_SIGNED),
      .N              (N),
      .K              (K),
      .S              (S),
      .CHANNELS       (CHANNELS)
  ) plain (
      .clk_i     (clk_i),
      .features_i(features_i[CHANNELS*N*BITS-1:0]),
      .weights_i (weights_i[CHANNELS*K*BITS-1:0]),
      .sums_o    (early_plain_sums)
  );

  hikonv_delay #(
      .WIDTH ((N + K - 1) * S),
      .CYCLES(CHANNELS)
  ) align (
      .clk_i (clk_i),
      .data_i(early_plain_sums),
      .data_o(plain_sums)
  );

  assign result_o = {
    8'(S),
    8'(K),
    8'(N),
    8'(LOGIC_CHANNELS),
    8'(CHANNELS),
    8'(WEIGHTS_SIGNED),
    8'(FEATURES_SIGNED),
    8'(BITS),
    64'(plain_sums),
    64'(sums)
  };

endmodule
