#include "clients/cpp/messages.h"

#include "absl/strings/str_cat.h"
#include "engine/vision/limits.h"

namespace hikonv::client {
namespace {

absl::string_view BytesOf(const Image& image) {
  const Pixels* pixels = std::get_if<Pixels>(&image);
  return pixels != nullptr ? pixels->data : std::get<absl::string_view>(image);
}

}  // namespace

absl::Status CheckImageBytes(const Image& image) {
  if (BytesOf(image).size() <= kMaxImageBytes) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat("the image is too large: it is past the limit of ",
                                                 kMaxImageBytes >> 20, " MiB"));
}

void ToMessage(const Image& image, v1::Image& message) {
  const absl::string_view bytes = BytesOf(image);
  const Pixels* pixels = std::get_if<Pixels>(&image);
  if (pixels == nullptr) {
    message.mutable_encoded()->assign(bytes.data(), bytes.size());
    return;
  }
  v1::RawImage& raw = *message.mutable_raw();
  raw.set_width(pixels->width);
  raw.set_height(pixels->height);
  raw.set_format(static_cast<v1::PixelFormat>(pixels->format));
  raw.set_stride(pixels->stride);
  raw.mutable_data()->assign(bytes.data(), bytes.size());
}

Detection FromMessage(const v1::Detection& message) {
  const v1::Box& box = message.box();
  return {.box = {box.xmin(), box.ymin(), box.xmax(), box.ymax()},
          .confidence = message.confidence(),
          .image_width = static_cast<int>(message.image_width()),
          .image_height = static_cast<int>(message.image_height()),
          .model = {message.model().name(), message.model().version()}};
}

ModelInfo FromMessage(const v1::GetModelInfoResponse& message) {
  ModelInfo info{.model = {message.model().name(), message.model().version()},
                 .server_version = message.server_version(),
                 .input_width = static_cast<int>(message.input_width()),
                 .input_height = static_cast<int>(message.input_height()),
                 .max_images_per_call = static_cast<int>(message.max_images_per_call())};
  for (const v1::LayerInfo& layer : message.layers()) {
    info.layers.push_back({layer.name(), layer.macs(), layer.backend(), layer.kernel()});
    for (const v1::LayerStatistics& totals : layer.statistics()) {
      info.layers.back().statistics.push_back(
          {totals.backend(), totals.kernel(), totals.frames(), totals.total_seconds()});
    }
  }
  return info;
}

absl::Status FromMessage(const v1::Error& message) {
  if (message.code() == 0) return absl::UnknownError("the server gave no result for the image");
  return {static_cast<absl::StatusCode>(message.code()), message.message()};
}

}  // namespace hikonv::client
