// What hikonv_convolver computes, with a multiplier for each product and all channels at once.
// It is the baseline for the resource counts. The sums follow the inputs by three cycles.
`default_nettype none

module plain_convolver #(
    parameter int BITS = 2,
    parameter bit FEATURES_SIGNED = 0,
    parameter bit WEIGHTS_SIGNED = 1,
    parameter int N = 2,
    parameter int K = 3,
    parameter int S = 11,
    parameter int CHANNELS = 1
) (
    input  wire                        clk_i,
    input  wire  [CHANNELS*N*BITS-1:0] features_i,
    input  wire  [CHANNELS*K*BITS-1:0] weights_i,
    output logic [      (N+K-1)*S-1:0] sums_o
);

  localparam int TERM_BITS = BITS == 1 ? 1 : 2 * BITS;

  logic [CHANNELS*N*BITS-1:0] features_q;
  logic [CHANNELS*K*BITS-1:0] weights_q;

  always_ff @(posedge clk_i) begin
    features_q <= features_i;
    weights_q  <= weights_i;
  end

  for (genvar m = 0; m < N + K - 1; m++) begin : g_sum
    localparam int FIRST_N = m < K ? 0 : m - K + 1;
    localparam int CHANNEL_TERMS = (m < N ? m : N - 1) - FIRST_N + 1;
    localparam int TERMS = CHANNELS * CHANNEL_TERMS;

    // A tree: the first TERMS nodes are the products, and each later one adds two earlier ones.
    for (genvar i = 0; i < 2 * TERMS - 1; i++) begin : g_node
      wire [S-1:0] value;
      if (i >= TERMS) begin : g_add
        assign value = g_node[2*(i-TERMS)].value + g_node[2*(i-TERMS)+1].value;
      end else begin : g_multiply
        localparam int CHANNEL = i / CHANNEL_TERMS;
        localparam int TERM_N = FIRST_N + i % CHANNEL_TERMS;
        wire [BITS-1:0] feature = features_q[(CHANNEL*N+TERM_N)*BITS+:BITS];
        wire [BITS-1:0] weight = weights_q[(CHANNEL*K+m-TERM_N)*BITS+:BITS];
        logic [TERM_BITS-1:0] term_q;

        if (BITS == 1) begin : g_binary
          always_ff @(posedge clk_i) term_q <= feature & weight;
        end else begin : g_product
          wire signed [BITS:0] a = {FEATURES_SIGNED && feature[BITS-1], feature};
          wire signed [BITS:0] b = {WEIGHTS_SIGNED && weight[BITS-1], weight};
          always_ff @(posedge clk_i) term_q <= a * b;
        end

        if (WEIGHTS_SIGNED) begin : g_signed
          assign value = S'($signed(term_q));
        end else begin : g_unsigned
          assign value = S'(term_q);
        end
      end
    end

    always_ff @(posedge clk_i) sums_o[m*S+:S] <= g_node[2*TERMS-2].value;
  end

endmodule
