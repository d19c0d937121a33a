hikonv_library(hikonv_model
  SOURCES batch_norm.cc model.cc synthetic.cc
  DEPS absl::status absl::statusor absl::strings absl::span)
