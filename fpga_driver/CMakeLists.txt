# The Verilated model is slow to compile, so sanitizer and cross builds have it only on request.
if(HIKONV_SANITIZE OR CMAKE_CROSSCOMPILING)
  set(simulate_by_default OFF)
else()
  set(simulate_by_default ON)
endif()
option(HIKONV_FPGA_SIM "Build the FPGA simulator if Verilator is installed" ${simulate_by_default})

hikonv_library(hikonv_fpga
  SOURCES backends.cc device.cc device_model.cc dma_allocator.cc fpga_backend.cc layer_layout.cc
          linux_transport.cc posix_file.cc self_test.cc tensor_layout.cc
  DEPS hikonv_kernels absl::str_format Threads::Threads)

hikonv_program(hikonv-fpga
  SOURCES fpga_tool.cc
  DEPS hikonv_fpga absl::flags absl::flags_parse)

if(HIKONV_FPGA_SIM)
  find_program(HIKONV_VERILATOR verilator)
  if(HIKONV_VERILATOR)
    add_subdirectory(sim)
  else()
    message(STATUS "Verilator is not installed: building without the fpga-sim backend")
  endif()
endif()
