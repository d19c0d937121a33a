#include "engine/vision/image.h"

#include "engine/vision/codec.h"
#include "engine/vision/limits.h"

namespace hikonv {

int BytesPerPixel(PixelFormat format) {
  if (format == PixelFormat::kGray) return 1;
  return format == PixelFormat::kBgr || format == PixelFormat::kRgb ? 3 : 4;
}

std::array<uint8_t, 3> BgrOffsets(PixelFormat format) {
  if (format == PixelFormat::kGray) return {0, 0, 0};
  if (format == PixelFormat::kRgb || format == PixelFormat::kRgba) return {2, 1, 0};
  return {0, 1, 2};
}

absl::StatusOr<ImageSize> CheckImageSize(int64_t width, int64_t height) {
  if (width < 1 || height < 1) {
    return vision::BadImage("the image is ", width, "x", height,
                            "; its width and height must be at least 1");
  }
  if (width > kMaxImagePixels / height) {
    return vision::BadImage("the image is too large: ", width, "x", height,
                            " is past the limit of ", kMaxImagePixels / 1'000'000, " megapixels");
  }
  if (width > kMaxImageSide || height > kMaxImageSide) {
    return vision::BadImage("the image is too large: ", width, "x", height,
                            " is past the limit of ", kMaxImageSide, " pixels a side");
  }
  return ImageSize{static_cast<int>(width), static_cast<int>(height)};
}

absl::StatusOr<PixelView> ViewPixels(absl::string_view buffer, int64_t width, int64_t height,
                                     int64_t stride, PixelFormat format) {
  const absl::StatusOr<ImageSize> size = CheckImageSize(width, height);
  if (!size.ok()) return size.status();
  const int64_t row_bytes = width * BytesPerPixel(format);
  if (stride == 0) stride = row_bytes;
  if (stride < row_bytes) {
    return vision::BadImage("the stride is ", stride, " bytes, but a row of ", width,
                            " pixels takes ", row_bytes);
  }
  int64_t padded_bytes = 0;
  if (__builtin_mul_overflow(stride, height, &padded_bytes)) {
    return vision::BadImage("the stride of ", stride, " bytes is too large");
  }
  const int64_t length = std::ssize(buffer);
  if (length != padded_bytes && length != padded_bytes - stride + row_bytes) {
    return vision::BadImage("the pixel data has ", length, " bytes, but ", width, "x", height,
                            " with a stride of ", stride, " takes ", padded_bytes);
  }
  return PixelView{vision::Bytes(buffer), *size, static_cast<size_t>(stride), format};
}

}  // namespace hikonv
