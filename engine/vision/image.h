// Uncompressed 8-bit images.
#ifndef ENGINE_VISION_IMAGE_H_
#define ENGINE_VISION_IMAGE_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace hikonv {

struct ImageSize {
  int width = 0;
  int height = 0;

  int64_t pixels() const { return int64_t{width} * height; }
  bool operator==(const ImageSize&) const = default;
};

// The order of a pixel's bytes. Alpha is ignored.
enum class PixelFormat { kBgr, kRgb, kBgra, kRgba, kGray };

int BytesPerPixel(PixelFormat format);

// Where blue, green and red are within a pixel.
std::array<uint8_t, 3> BgrOffsets(PixelFormat format);

// Someone else's pixels, top row first.
struct PixelView {
  const uint8_t* data = nullptr;
  ImageSize size;
  size_t stride = 0;  // Bytes from one row to the next.
  PixelFormat format = PixelFormat::kBgr;

  const uint8_t* row(int y) const { return data + y * stride; }
};

// Checks an untrusted description of the pixels in `buffer`. A stride of 0 means dense rows. The
// last row may lack its padding; any other length of buffer is an error.
absl::StatusOr<PixelView> ViewPixels(absl::string_view buffer, int64_t width, int64_t height,
                                     int64_t stride, PixelFormat format);

// The size, if both sides are positive and it is within limits.h.
absl::StatusOr<ImageSize> CheckImageSize(int64_t width, int64_t height);

// Dense BGR pixels.
struct Image {
  ImageSize size;
  std::vector<uint8_t> pixels;

  PixelView view() const { return {pixels.data(), size, static_cast<size_t>(size.width) * 3}; }
};

}  // namespace hikonv

#endif  // ENGINE_VISION_IMAGE_H_
