target_sources(hikonv_kernels PRIVATE hikonv_scalar.cc packed_filters.cc)

if(HIKONV_BUILD_TESTS)
  target_sources(kernels_test PRIVATE hikonv_scalar_test.cc)
  target_link_libraries(kernels_test PRIVATE hikonv_runtime)
endif()
