// Counts from 0 to count_i - 1 and wraps. Its flags are registers, so that counters can be nested
// without their comparisons adding up to a long path.
`default_nettype none

module hikonv_counter #(
    parameter int WIDTH = 8
) (
    input  wire              clk_i,
    input  wire              restart_i,
    input  wire              step_i,
    input  wire  [  WIDTH:0] count_i,    // 1 to 2^WIDTH, steady from the restart on.
    output logic [WIDTH-1:0] index_o,
    output logic             first_o,
    output logic             last_o
);

  logic [WIDTH:0] left_q;

  always_ff @(posedge clk_i) begin
    if (restart_i || (step_i && last_o)) begin
      index_o <= '0;
      left_q  <= count_i;
      first_o <= 1'b1;
      last_o  <= count_i == 1;
    end else if (step_i) begin
      index_o <= index_o + 1'b1;
      left_q  <= left_q - 1'b1;
      first_o <= 1'b0;
      last_o  <= left_q == 2;
    end
  end

endmodule
