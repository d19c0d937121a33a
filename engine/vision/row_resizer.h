#ifndef ENGINE_VISION_ROW_RESIZER_H_
#define ENGINE_VISION_ROW_RESIZER_H_

#include <cstdint>
#include <vector>

#include "engine/vision/image.h"
#include "engine/vision/resize_kernels.h"
#include "engine/vision/row_sink.h"

namespace hikonv::vision {

// Which source pixels make each target pixel.
struct ResizePlan {
  ImageSize source;
  std::vector<Tap> columns;
  std::vector<Tap> rows;
};

ResizePlan PlanResize(ImageSize source, ImageSize target);

// Resizes rows as they come, and holds only the last two.
class RowResizer final : public RowSink {
 public:
  RowResizer(ResizePlan plan, uint8_t* bgr, const ResizeKernels& kernels = FastestResizeKernels());

  bool NeedsRow(int y) const override { return needed_[y]; }
  void AddRow(int y, const uint8_t* pixels, PixelFormat format) override;

 private:
  // A tap's rows are equal or adjacent, so odd and even rows take a buffer each.
  int16_t* Sums(int y) { return sums_.data() + y % 2 * (sums_.size() / 2); }

  ResizePlan plan_;
  uint8_t* bgr_;
  const ResizeKernels& kernels_;
  std::vector<bool> needed_;
  std::vector<int16_t> sums_;
  size_t rows_written_ = 0;
};

}  // namespace hikonv::vision

#endif  // ENGINE_VISION_ROW_RESIZER_H_
