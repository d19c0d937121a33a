hikonv_library(hikonv_kernels
  SOURCES isa.cc reference.cc registry.cc selection.cc
  DEPS hikonv_model)
target_compile_options(hikonv_kernels PRIVATE -O3)
