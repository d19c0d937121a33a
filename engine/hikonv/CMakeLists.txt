hikonv_library(hikonv_packing
  SOURCES convolver.cc
  DEPS absl::status absl::statusor absl::strings absl::span)
target_compile_options(hikonv_packing PRIVATE -O3)

hikonv_test(packing_test
  SOURCES convolver_test.cc plan_test.cc
  DEPS hikonv_packing
  LABELS asan)
