// Turns a sum into a 4-bit level by a pipelined binary search of its channel's 15 thresholds.
//
// Slots 1 to 15 hold the search tree: slot i has the children 2i and 2i + 1. Bit 0 of slot 0
// inverts the level, for a channel that falls as its sum rises. The level follows the sum by five
// cycles, and the group must lead the sum by one.
`default_nettype none

module hikonv_activation #(
    localparam int GROUP_BITS = hikonv_pkg::GROUP_BITS,
    localparam int SUM_BITS   = hikonv_pkg::SUM_BITS
) (
    input wire clk_i,

    input wire                  write_i,
    input wire [GROUP_BITS-1:0] write_group_i,
    input wire [           3:0] write_slot_i,
    input wire [  SUM_BITS-1:0] write_value_i,

    input  wire  [GROUP_BITS-1:0] group_i,
    input  wire  [  SUM_BITS-1:0] sum_i,
    output logic [           3:0] level_o
);

  // Each unit has its own copies, since they drive every LUT of its memories.
  logic write_q;
  logic [GROUP_BITS-1:0] group_q, write_group_q;
  logic [3:0] write_slot_q;
  logic [SUM_BITS-1:0] write_value_q;

  always_ff @(posedge clk_i) begin
    group_q <= group_i;
    write_q <= write_i;
    if (write_i) begin
      write_group_q <= write_group_i;
      write_slot_q  <= write_slot_i;
      write_value_q <= write_value_i;
    end
  end

  for (genvar depth = 0; depth < 4; depth++) begin : g_depth
    localparam int INDEX_BITS = GROUP_BITS + depth;

    (* ram_style = "distributed" *) logic [SUM_BITS-1:0] thresholds[2**INDEX_BITS];
    wire [INDEX_BITS-1:0] write_index;
    wire [INDEX_BITS-1:0] index;  // The group, then the level's bits so far.
    logic [INDEX_BITS:0] next_index_q;
    logic [SUM_BITS-1:0] sum;

    if (depth == 0) begin : g_root
      assign write_index = write_group_q;
      assign index = group_q;
      assign sum = sum_i;
    end else begin : g_branch
      assign write_index = {write_group_q, write_slot_q[depth-1:0]};
      assign index = g_depth[depth-1].next_index_q;
      always_ff @(posedge clk_i) sum <= g_depth[depth-1].sum;
    end

    always_ff @(posedge clk_i) begin
      if (write_q && write_slot_q >> depth == 1) thresholds[write_index] <= write_value_q;
      next_index_q <= {index, $signed(sum) >= $signed(thresholds[index])};
    end
  end

  (* ram_style = "distributed" *) logic inverted[2**GROUP_BITS];
  wire [GROUP_BITS+3:0] found = g_depth[3].next_index_q;

  always_ff @(posedge clk_i) begin
    if (write_q && write_slot_q == 0) inverted[write_group_q] <= write_value_q[0];
    level_o <= found[3:0] ^ {4{inverted[found[GROUP_BITS+3:4]]}};
  end

endmodule
