// Block RAM with one write port and one read port. Data follows its address by two cycles.
// Reading an address in the cycle that writes it gives an undefined value.
`default_nettype none

module hikonv_ram #(
    parameter int WIDTH = 128,
    parameter int ADDRESS_BITS = 9
) (
    input  wire                     clk_i,
    input  wire                     write_i,
    input  wire  [ADDRESS_BITS-1:0] write_address_i,
    input  wire  [       WIDTH-1:0] write_data_i,
    input  wire  [ADDRESS_BITS-1:0] read_address_i,
    output logic [       WIDTH-1:0] read_data_o
);

  (* ram_style = "block", no_rw_check *) logic [WIDTH-1:0] memory[2**ADDRESS_BITS];
  logic [WIDTH-1:0] read_q;

  always_ff @(posedge clk_i) begin
    if (write_i) memory[write_address_i] <= write_data_i;
    read_q      <= memory[read_address_i];
    read_data_o <= read_q;
  end

endmodule
