#include "engine/vision/row_resizer.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace hikonv::vision {
namespace {

enum class Axis { kHorizontal, kVertical };

int16_t ToWeight(float fraction) { return std::lrint(fraction * 2048); }

// Each rounding here is OpenCV's, down to the division that is done twice.
std::vector<Tap> PlanAxis(int source, int target, Axis axis) {
  const double scale = 1 / (static_cast<double>(target) / source);
  std::vector<Tap> taps(target);
  for (int i = 0; i < target; ++i) {
    const float position = (i + 0.5) * scale - 0.5;
    const int before = std::floor(position);
    float fraction = position - before;
    if (axis == Axis::kHorizontal && (before < 0 || before >= source - 1)) fraction = 0;
    taps[i] = {.first = std::clamp(before, 0, source - 1),
               .second = std::clamp(before + 1, 0, source - 1),
               .weights = {ToWeight(1 - fraction), ToWeight(fraction)}};
    if (taps[i].weights[1] == 0) taps[i].second = taps[i].first;
  }
  return taps;
}

}  // namespace

ResizePlan PlanResize(ImageSize source, ImageSize target) {
  return {source, PlanAxis(source.width, target.width, Axis::kHorizontal),
          PlanAxis(source.height, target.height, Axis::kVertical)};
}

RowResizer::RowResizer(ResizePlan plan, uint8_t* bgr, const ResizeKernels& kernels)
    : plan_(std::move(plan)),
      bgr_(bgr),
      kernels_(kernels),
      needed_(plan_.source.height),
      sums_(2 * plan_.columns.size() * kSumsPerPixel) {
  for (const Tap& tap : plan_.rows) needed_[tap.first] = needed_[tap.second] = true;
}

void RowResizer::AddRow(int y, const uint8_t* pixels, PixelFormat format) {
  if (!needed_[y]) return;
  const int width = std::ssize(plan_.columns);
  kernels_.horizontal({pixels, plan_.source.width, BytesPerPixel(format), BgrOffsets(format)},
                      plan_.columns.data(), width, Sums(y));
  for (; rows_written_ < plan_.rows.size(); ++rows_written_) {
    const Tap& tap = plan_.rows[rows_written_];
    if (tap.second > y) break;
    kernels_.vertical(Sums(tap.first), Sums(tap.second), tap, width,
                      bgr_ + rows_written_ * width * 3);
  }
}

}  // namespace hikonv::vision
