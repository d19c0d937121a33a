if(NOT HIKONV_BUILD_TESTS)
  return()
endif()

# Python stubs, as top-level modules: detector_pb2, detector_pb2_grpc and so on.
find_program(HIKONV_GRPC_PYTHON_PLUGIN grpc_python_plugin REQUIRED)
set(stub_dir "${CMAKE_CURRENT_BINARY_DIR}")
foreach(stem hikonv/v1/detector health/health inference/inference)
  set(proto "${PROJECT_SOURCE_DIR}/proto/${stem}.proto")
  cmake_path(GET proto PARENT_PATH folder)
  cmake_path(GET proto STEM name)
  add_custom_command(
    OUTPUT ${name}_pb2.py ${name}_pb2_grpc.py
    COMMAND "${HIKONV_PROTOC}" -I "${folder}" "--python_out=${stub_dir}" "--grpc_out=${stub_dir}"
            "--plugin=protoc-gen-grpc=${HIKONV_GRPC_PYTHON_PLUGIN}" "${proto}"
    DEPENDS "${proto}"
    VERBATIM)
  list(APPEND stubs ${name}_pb2.py)
endforeach()
add_custom_target(server_test_stubs ALL DEPENDS ${stubs})

hikonv_pytest(server_test
  DIRECTORY .
  DEPENDS server_test_stubs write_test_model
  PYTHONPATH "${stub_dir}"
  LABELS asan)
