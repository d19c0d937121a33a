hikonv_library(hikonv_model
  SOURCES batch_norm.cc model.cc model_file.cc synthetic.cc
  DEPS absl::status absl::statusor absl::strings absl::span)

hikonv_library(hikonv_model_io
  SOURCES checkpoint/checkpoint.cc checkpoint/pickle.cc checkpoint/state_dict.cc
          checkpoint/tensor.cc checkpoint/ultranet.cc checkpoint/zip_archive.cc
          embedded_model.cc foreign_file.cc load_model.cc
  DEPS hikonv_model)

# A cross build of the engine alone needs no library of the target's but Abseil.
set(zip_default ON)
if(CMAKE_CROSSCOMPILING AND NOT HIKONV_BUILD_SERVER)
  set(zip_default OFF)
endif()
option(HIKONV_ZIP_CHECKPOINTS "Read checkpoints of PyTorch 1.6 and later, with libzip"
       ${zip_default})
if(HIKONV_ZIP_CHECKPOINTS)
  pkg_check_modules(libzip REQUIRED IMPORTED_TARGET GLOBAL libzip)
  target_link_libraries(hikonv_model_io PRIVATE PkgConfig::libzip)
  target_compile_definitions(hikonv_model_io PUBLIC HIKONV_ZIP_CHECKPOINTS)
endif()

# Written while configuring, so that linters find it without a build.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS demo.hkm)
file(READ demo.hkm demo_bytes HEX)
string(REGEX REPLACE ".." "\\\\x\\0" demo_bytes "${demo_bytes}")
file(CONFIGURE OUTPUT demo_hkm.inc CONTENT "\"@demo_bytes@\"\n" @ONLY)
target_include_directories(hikonv_model_io PRIVATE "${CMAKE_CURRENT_BINARY_DIR}")

hikonv_program(hikonv-model SOURCES model_tool.cc DEPS hikonv_model_io absl::str_format)

hikonv_test(model_test
  SOURCES checkpoint/checkpoint_test.cc checkpoint/pickle_test.cc load_model_test.cc
          model_file_test.cc model_test.cc
  DEPS hikonv_kernels hikonv_model_io
  LABELS asan)

if(HIKONV_BUILD_TESTS AND HIKONV_ZIP_CHECKPOINTS AND NOT CMAKE_CROSSCOMPILING)
  add_test(NAME model_commands_test
           COMMAND "${HIKONV_PYTHON}" -B -m pytest -q -p no:cacheprovider .
           WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}")
  set_tests_properties(model_commands_test PROPERTIES
                       ENVIRONMENT "HIKONV_MODEL_TOOL=$<TARGET_FILE:hikonv-model>")
endif()

hikonv_fuzzer(checkpoint_fuzzer SOURCES checkpoint/checkpoint_fuzzer.cc DEPS hikonv_model_io)
hikonv_fuzzer(model_file_fuzzer SOURCES model_file_fuzzer.cc DEPS hikonv_model)
