// An image as a request holds it, and how it becomes the network's input.
#ifndef SERVER_PIPELINE_IMAGE_SOURCE_H_
#define SERVER_PIPELINE_IMAGE_SOURCE_H_

#include <cstdint>
#include <memory>
#include <variant>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/types/span.h"
#include "engine/vision/image.h"

namespace hikonv::server {

struct EncodedFile {
  absl::string_view bytes;
};

// The network's input with 32 bits for each byte, as typed tensor contents are.
struct WidePixels {
  absl::Span<const uint32_t> values;
};

// A view of the request's memory.
using ImageSource = std::variant<EncodedFile, PixelView, WidePixels>;

struct NetworkInput {
  const uint8_t* pixels = nullptr;  // In `storage`, or in the request if they needed no change.
  std::unique_ptr<uint8_t[]> storage;
  ImageSize image_size;
};

absl::StatusOr<NetworkInput> MakeNetworkInput(const ImageSource& source, ImageSize target);

}  // namespace hikonv::server

#endif  // SERVER_PIPELINE_IMAGE_SOURCE_H_
