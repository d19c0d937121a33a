// Bilinear resizing with the bytes of OpenCV's INTER_LINEAR.
#ifndef ENGINE_VISION_RESIZE_H_
#define ENGINE_VISION_RESIZE_H_

#include <cstdint>

#include "engine/vision/image.h"

namespace hikonv {

// Stretches `source` to `target` and writes target.pixels() * 3 bytes of dense BGR. Thread-safe.
void Resize(const PixelView& source, ImageSize target, uint8_t* bgr);

}  // namespace hikonv

#endif  // ENGINE_VISION_RESIZE_H_
