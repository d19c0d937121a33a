// A queue of 128-bit beats in block RAM, whose oldest beat waits in a register. It has no full
// flag: its users count what they put in, and stay under 512.
`default_nettype none

module hikonv_fifo (
    input  wire          clk_i,
    input  wire          clear_i,
    input  wire          push_i,
    input  wire  [127:0] data_i,
    output logic         valid_o,
    output logic [127:0] data_o,
    input  wire          ready_i
);

  (* ram_style = "block", no_rw_check *) logic [127:0] memory[512];
  logic [8:0] write_address_q, read_address_q;
  logic [127:0] read_q;
  logic read_valid_q;

  wire advance_output = !valid_o || ready_i;
  wire advance_read = !read_valid_q || advance_output;
  wire stored = read_address_q != write_address_q;

  always_ff @(posedge clk_i) begin
    if (push_i) memory[write_address_q] <= data_i;
    if (advance_read) read_q <= memory[read_address_q];
    if (advance_output) data_o <= read_q;
  end

  always_ff @(posedge clk_i) begin
    if (clear_i) begin
      write_address_q <= '0;
      read_address_q  <= '0;
      read_valid_q    <= 1'b0;
      valid_o         <= 1'b0;
    end else begin
      if (push_i) write_address_q <= write_address_q + 1'b1;
      if (advance_read && stored) read_address_q <= read_address_q + 1'b1;
      if (advance_read) read_valid_q <= stored;
      if (advance_output) valid_o <= read_valid_q;
    end
  end

endmodule
