hikonv_library(hikonv_kernels
  SOURCES activation_table.cc folded_weights.cc isa.cc reference.cc registry.cc selection.cc
  DEPS hikonv_model hikonv_packing)
target_compile_options(hikonv_kernels PRIVATE -O3)

hikonv_test(kernels_test
  SOURCES activation_table_test.cc kernel_test.cc kernel_tester.cc
  DEPS hikonv_kernels
  LABELS asan)

add_subdirectory(scalar)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  add_subdirectory(x86)
endif()
