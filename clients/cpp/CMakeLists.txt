# All that includes gRPC's headers is in this one target, because they are slow to compile.
hikonv_library(hikonv_client
  SOURCES channel.cc client.cc messages.cc
  DEPS hikonv_proto absl::status absl::statusor absl::strings absl::span absl::time)

hikonv_program(hikonv
  SOURCES cli/annotator.cc cli/batch.cc cli/command.cc cli/detect.cc cli/files.cc cli/main.cc
          cli/text.cc
  DEPS hikonv_client hikonv_vision absl::str_format)
target_compile_definitions(hikonv PRIVATE HIKONV_VERSION="${PROJECT_VERSION}")

# The time goes to gRPC and the codecs, so more optimization would only slow the build.
foreach(target hikonv_client hikonv)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
endforeach()
