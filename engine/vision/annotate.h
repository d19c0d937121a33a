// Pictures of results, for people to look at.
#ifndef ENGINE_VISION_ANNOTATE_H_
#define ENGINE_VISION_ANNOTATE_H_

#include <string>

#include "absl/status/statusor.h"
#include "engine/vision/box.h"
#include "engine/vision/image.h"

namespace hikonv {

// Outlines the box in green, with a line that thickens with the image.
void DrawBox(const Box& box, Image& image);

absl::StatusOr<std::string> EncodeJpeg(const Image& image);
absl::StatusOr<std::string> EncodePng(const Image& image);

}  // namespace hikonv

#endif  // ENGINE_VISION_ANNOTATE_H_
