// Runs a submission: for each layer it fetches the descriptor, starts the transfers and the engine,
// and counts the cycles. After an error or a soft reset it lets the bursts under way finish, as
// AXI requires, and only then clears the rest of the accelerator.
`default_nettype none

module hikonv_controller #(
    localparam int COUNT_BITS = hikonv_pkg::BEAT_COUNT_BITS,
    localparam int LAYER_BITS = hikonv_pkg::LAYER_BITS
) (
    input wire clk_i,
    input wire reset_i,

    // Registers.
    input  wire                   start_i,
    input  wire                   soft_reset_i,
    input  wire  [          31:8] descriptors_i,
    input  wire  [LAYER_BITS-1:0] last_layer_i,
    output wire                   busy_o,
    output logic                  done_o,          // A pulse, also after an error.
    output logic [           2:0] errors_o,        // Descriptor, write, read.
    output logic [LAYER_BITS-1:0] layer_index_o,
    output wire                   layer_done_o,
    output logic [          31:0] layer_cycles_o,

    // Reader, writer and engine.
    output logic                  clear_o,
    output wire                   halt_o,
    output logic                  read_o,
    output logic [          31:8] read_address_o,
    output logic [COUNT_BITS-1:0] read_beats_o,
    input  wire                   reader_asking_i,
    input  wire                   read_valid_i,
    input  wire  [         127:0] read_beat_i,
    output wire                   read_ready_o,
    output logic                  start_layer_o,
    output hikonv_pkg::layer_t    layer_o,
    output wire  [          31:8] write_address_o,
    output wire  [COUNT_BITS-1:0] write_beats_o,
    input  wire                   layer_finished_i,
    input  wire                   bus_quiet_i,
    input  wire                   read_error_i,
    input  wire                   write_error_i
);

  localparam int DRAIN_CYCLES = hikonv_pkg::DRAIN_CYCLES;

  typedef enum logic [3:0] {
    IDLE,
    ASK_DESCRIPTOR,
    TAKE_DESCRIPTOR,
    CHECK_DESCRIPTOR,
    ASK_INPUT,
    RUN,
    NEXT_LAYER,
    HALT,
    CLEAR
  } state_t;

  state_t state_q;
  logic [5:0] count_q;  // Beats or cycles within a state.
  logic [31:8] descriptor_address_q;
  logic [LAYER_BITS-1:0] last_layer_q;

  wire descriptor_valid;
  wire [31:8] parameters_address, input_address;
  wire [COUNT_BITS-1:0] parameters_beats, input_beats;

  assign busy_o = state_q != IDLE;
  assign halt_o = state_q == HALT || state_q == CLEAR;
  assign read_ready_o = state_q == TAKE_DESCRIPTOR;
  assign layer_done_o = state_q == NEXT_LAYER;

  hikonv_descriptor descriptor (
      .clk_i               (clk_i),
      .take_i              (read_valid_i && read_ready_o),
      .beat_i              (read_beat_i),
      .valid_o             (descriptor_valid),
      .parameters_address_o(parameters_address),
      .parameters_beats_o  (parameters_beats),
      .input_address_o     (input_address),
      .input_beats_o       (input_beats),
      .output_address_o    (write_address_o),
      .output_beats_o      (write_beats_o),
      .layer_o             (layer_o)
  );

  // The reader takes these a cycle after the state that asks.
  always_ff @(posedge clk_i) begin
    case (state_q)
      ASK_DESCRIPTOR: {read_address_o, read_beats_o} <= {descriptor_address_q, COUNT_BITS'(3)};
      ASK_INPUT: {read_address_o, read_beats_o} <= {input_address, input_beats};
      default: {read_address_o, read_beats_o} <= {parameters_address, parameters_beats};
    endcase
    layer_cycles_o <= state_q == IDLE || layer_done_o ? 32'd1 : layer_cycles_o + 1'b1;
  end

  always_ff @(posedge clk_i) begin
    read_o        <= 1'b0;
    start_layer_o <= 1'b0;
    done_o        <= 1'b0;

    case (state_q)
      IDLE:
      if (start_i) begin
        descriptor_address_q <= descriptors_i;
        last_layer_q         <= last_layer_i;
        layer_index_o        <= '0;
        errors_o             <= '0;
        state_q              <= ASK_DESCRIPTOR;
      end
      ASK_DESCRIPTOR: begin
        read_o  <= 1'b1;
        count_q <= '0;
        state_q <= TAKE_DESCRIPTOR;
      end
      TAKE_DESCRIPTOR:
      if (read_valid_i) begin
        count_q <= count_q + 1'b1;
        if (count_q == 2) state_q <= CHECK_DESCRIPTOR;
      end
      CHECK_DESCRIPTOR:
      if (count_q != 5) begin
        count_q <= count_q + 1'b1;
      end else if (descriptor_valid) begin
        read_o        <= 1'b1;
        start_layer_o <= 1'b1;
        state_q       <= ASK_INPUT;
      end else begin
        errors_o[2] <= 1'b1;
        state_q     <= HALT;
      end
      ASK_INPUT:
      if (!read_o && !reader_asking_i) begin
        read_o  <= 1'b1;
        state_q <= RUN;
      end
      RUN: if (layer_finished_i) state_q <= NEXT_LAYER;
      NEXT_LAYER:
      if (layer_index_o == last_layer_q) begin
        done_o  <= 1'b1;
        state_q <= IDLE;
      end else begin
        descriptor_address_q <= descriptor_address_q + 1'b1;
        layer_index_o        <= layer_index_o + 1'b1;
        state_q              <= ASK_DESCRIPTOR;
      end
      HALT:
      if (bus_quiet_i) begin
        clear_o <= 1'b1;
        count_q <= '0;
        state_q <= CLEAR;
      end
      default: begin
        count_q <= count_q + 1'b1;
        if (count_q == 6'(DRAIN_CYCLES)) begin
          clear_o <= 1'b0;
          done_o  <= errors_o != 0;
          state_q <= IDLE;
        end
      end
    endcase

    if (!halt_o && (read_error_i || write_error_i)) begin
      errors_o <= {1'b0, write_error_i, read_error_i};
      done_o   <= 1'b0;
      state_q  <= HALT;
    end
    if (soft_reset_i) begin
      errors_o <= '0;
      done_o   <= 1'b0;
      if (!halt_o) state_q <= HALT;
    end
    if (reset_i) begin
      errors_o      <= '0;
      layer_index_o <= '0;
      done_o        <= 1'b0;
      clear_o       <= 1'b1;
      count_q       <= '0;
      state_q       <= CLEAR;
    end
  end

endmodule
