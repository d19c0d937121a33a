// Compiled twice; HIKONV_NAIVE_LOOPS names the table that each copy defines.
#include "engine/bench/naive_loops.h"

// ThreadSanitizer's runtime starts after the loader has to choose a clone.
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define HIKONV_FOR_EACH_ISA [[gnu::target_clones("avx2", "default")]]
#else
#define HIKONV_FOR_EACH_ISA
#endif

namespace hikonv::bench {
namespace {

HIKONV_FOR_EACH_ISA std::vector<int32_t> Convolve(absl::Span<const int16_t> input,
                                                  absl::Span<const int16_t> kernel) {
  std::vector<int32_t> sums(input.size() + kernel.size() - 1);
  for (size_t tap = 0; tap < kernel.size(); ++tap) {
    for (size_t x = 0; x < input.size(); ++x) sums[tap + x] += input[x] * kernel[tap];
  }
  return sums;
}

HIKONV_FOR_EACH_ISA std::vector<int32_t> Correlate(const packing::LayerSize& size,
                                                   absl::Span<const int16_t> input,
                                                   absl::Span<const int16_t> weights) {
  const size_t height = size.output_height();
  const size_t width = size.output_width();
  std::vector<int32_t> sums(size.out_channels * height * width);
  const int16_t* next_weight = weights.data();
  for (int out = 0; out < size.out_channels; ++out) {
    for (size_t in = 0; in < static_cast<size_t>(size.in_channels); ++in) {
      for (int row = 0; row < size.kernel_height; ++row) {
        for (int column = 0; column < size.kernel_width; ++column) {
          const int16_t weight = *next_weight++;
          for (size_t y = 0; y < height; ++y) {
            const int16_t* from = &input[(in * size.height + y + row) * size.width + column];
            int32_t* to = &sums[(out * height + y) * width];
            for (size_t x = 0; x < width; ++x) to[x] += from[x] * weight;
          }
        }
      }
    }
  }
  return sums;
}

}  // namespace

const NaiveLoops HIKONV_NAIVE_LOOPS{Convolve, Correlate};

}  // namespace hikonv::bench
