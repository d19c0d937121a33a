#include <cstdint>
#include <cstdlib>

#include "engine/model/model_file.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace hikonv;
  const absl::string_view bytes(reinterpret_cast<const char*>(data), size);
  ParseModelFile(bytes).IgnoreError();

  // A mutated file all but never passes its checksum, so its body is also sealed anew.
  absl::string_view body = absl::ClippedSubstr(bytes, internal::kModelFileHeaderSize);
  if (body.size() < internal::kModelFileChecksumSize) return 0;
  body.remove_suffix(internal::kModelFileChecksumSize);
  const absl::StatusOr<Model> model = ParseModelFile(internal::SealModelFile(body));
  if (model.ok() && ParseModelFile(SerializeModelFile(*model).value()).value() != *model) {
    std::abort();
  }
  return 0;
}
