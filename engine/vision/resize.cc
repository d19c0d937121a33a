#include "engine/vision/resize.h"

#include "engine/vision/row_resizer.h"

namespace hikonv {

void Resize(const PixelView& source, ImageSize target, uint8_t* bgr) {
  vision::RowResizer(vision::PlanResize(source.size, target), bgr).AddRows(source);
}

}  // namespace hikonv
