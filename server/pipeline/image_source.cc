#include "server/pipeline/image_source.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "engine/vision/decode.h"
#include "engine/vision/resize.h"

namespace hikonv::server {
namespace {

absl::StatusOr<ImageSize> WriteInput(const EncodedFile& file, ImageSize target, uint8_t* bgr) {
  return DecodeResized(file.bytes, target, bgr);
}

absl::StatusOr<ImageSize> WriteInput(const PixelView& view, ImageSize target, uint8_t* bgr) {
  Resize(view, target, bgr);
  return view.size;
}

absl::StatusOr<ImageSize> WriteInput(const WidePixels& wide, ImageSize target, uint8_t* bgr) {
  const uint32_t largest = *std::max_element(wide.values.begin(), wide.values.end());
  if (largest > UINT8_MAX) {
    return absl::InvalidArgumentError(absl::StrCat("the value ", largest, " does not fit UINT8"));
  }
  std::copy(wide.values.begin(), wide.values.end(), bgr);
  return target;
}

bool IsNetworkInput(const PixelView& view, ImageSize target) {
  return view.size == target && view.format == PixelFormat::kBgr &&
         view.stride == static_cast<size_t>(target.width) * 3;
}

}  // namespace

absl::StatusOr<NetworkInput> MakeNetworkInput(const ImageSource& source, ImageSize target) {
  const auto* view = std::get_if<PixelView>(&source);
  if (view != nullptr && IsNetworkInput(*view, target)) {
    return NetworkInput{view->data, nullptr, target};
  }
  auto storage = std::make_unique_for_overwrite<uint8_t[]>(target.pixels() * 3);
  uint8_t* bgr = storage.get();
  const absl::StatusOr<ImageSize> size =
      std::visit([&](const auto& image) { return WriteInput(image, target, bgr); }, source);
  if (!size.ok()) return size.status();
  return NetworkInput{bgr, std::move(storage), *size};
}

}  // namespace hikonv::server
