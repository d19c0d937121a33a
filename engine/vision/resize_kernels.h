// The two passes of the bilinear resize, for each instruction set.
#ifndef ENGINE_VISION_RESIZE_KERNELS_H_
#define ENGINE_VISION_RESIZE_KERNELS_H_

#include <array>
#include <cstdint>

namespace hikonv::vision {

// One output position's two source positions, and their weights out of 2048.
struct Tap {
  int first = 0;
  int second = 0;  // first + 1, or first at an edge.
  std::array<int16_t, 2> weights{};
};

// Between the passes a pixel is blue, green, red and an unused value, which suits vectors.
inline constexpr int kSumsPerPixel = 4;

struct SourceRow {
  const uint8_t* pixels = nullptr;
  int width = 0;
  int bytes_per_pixel = 0;
  std::array<uint8_t, 3> bgr_offsets{};
};

struct ResizeKernels {
  const char* name;
  // Writes the weighted sums of `count` taps, over 16. A tap whose positions are equal must have
  // a second weight of 0.
  void (*horizontal)(const SourceRow& row, const Tap* taps, int count, int16_t* sums);
  // Blends two rows of `count` such pixels into dense BGR.
  void (*vertical)(const int16_t* upper, const int16_t* lower, const Tap& tap, int count,
                   uint8_t* bgr);
};

const ResizeKernels& ScalarResizeKernels();
const ResizeKernels& FastestResizeKernels();

}  // namespace hikonv::vision

#endif  // ENGINE_VISION_RESIZE_KERNELS_H_
