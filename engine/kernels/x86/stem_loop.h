// A pooled 3x3 convolution of three channels. A pooling window sees 12 bytes of each of four rows:
// its left pixels take the first nine and its right pixels the last nine, so all four share the
// same broadcasts.
#ifndef ENGINE_KERNELS_X86_STEM_LOOP_H_
#define ENGINE_KERNELS_X86_STEM_LOOP_H_

#include "engine/kernels/x86/epilogue.h"
#include "engine/kernels/x86/target.h"
#include "engine/kernels/x86/vectors.h"

namespace hikonv::x86 {

template <typename Ops>
class StemLoop {
 public:
  static void Run(const PackedLayer& layer, const Band& band) {
    const uint8_t* inputs = band.padded;
    if constexpr (Dot::kNarrow) {
      // A 32-bit broadcast is a plain load, while a 16-bit one takes a shuffle each time.
      const size_t bytes = (2 * band.out_rows + 2) * layer.padded_row_bytes;
      uint8_t* repeated = band.work;
      for (size_t i = 0; i < bytes; i += 16) {
        Ops::Store(Ops::RepeatWords(inputs + i), repeated + 2 * i);
      }
      inputs = repeated;
    }
    const size_t row_bytes = kSpread * layer.padded_row_bytes;
    const int width = layer.out_width;
    const uint8_t* weights = layer.weights;
    for (int channel = 0; channel < layer.out_channels; channel += Dot::kChannels) {
      const Epilogue<Ops, Dot::kWidened> output(layer, band, channel);
      for (int row = 0; row < band.out_rows; ++row) {
        for (int column = 0; column < width; column += kWindows) {
          Vec pooled[kWindows];
          PoolTile(inputs + 2 * row * row_bytes + column * kWindowBytes, row_bytes, weights,
                   pooled);
          HIKONV_UNROLL
          for (int w = 0; w < kWindows; ++w) {
            Vec widened[Dot::kWidened];
            Dot::Widen(pooled[w], widened);
            output.Emit(row, column + w, widened);
          }
        }
      }
      weights += (1 + 3 * kGroups * 2) * Ops::kBytes;
    }
  }

 private:
  using Vec = typename Ops::Vec;
  using Dot = Dots<Ops>;
  static constexpr int kWindows = kStemTileWindows;
  static constexpr int kSpread = 4 / Dot::kLaneBytes;
  static constexpr int kGroups = 12 / Dot::kLaneBytes;
  static constexpr int kWindowBytes = 6 * kSpread;

  static HIKONV_INLINE void PoolTile(const uint8_t* inputs, size_t row_bytes,
                                     const uint8_t* weights, Vec (&pooled)[kWindows]) {
    Vec sums[kWindows][2][2];
    HIKONV_UNROLL
    for (int i = 0; i < 4 * kWindows; ++i) sums[i / 4][i / 2 % 2][i % 2] = Ops::Load(weights);
    weights += Ops::kBytes;
    // Unrolled, the compiler would keep broadcasts for the next row and spill the sums for them.
#pragma GCC unroll 1
    for (int row = 0; row < 3; ++row, inputs += row_bytes) {
      HIKONV_UNROLL
      for (int group = 0; group < kGroups; ++group, weights += 2 * Ops::kBytes) {
        const bool meets[2] = {group * Dot::kLaneBytes<9, (group + 1) * Dot::kLaneBytes> 3};
        HIKONV_UNROLL
        for (int i = 0; i < 2 * kWindows; ++i) {
          const int w = i / 2;
          const int y = i % 2;
          const Vec values = Ops::Broadcast(inputs + y * row_bytes + w * kWindowBytes + 4 * group);
          HIKONV_UNROLL
          for (int x = 0; x < 2; ++x) {
            if (!meets[x]) continue;
            const Vec taps = Ops::Load(weights + x * Ops::kBytes);
            sums[w][y][x] = Dot::Accumulate(sums[w][y][x], values, taps);
          }
        }
      }
    }
    HIKONV_UNROLL
    for (int w = 0; w < kWindows; ++w) {
      pooled[w] =
          Dot::Max(Dot::Max(sums[w][0][0], sums[w][0][1]), Dot::Max(sums[w][1][0], sums[w][1][1]));
    }
  }
};

}  // namespace hikonv::x86

#endif  // ENGINE_KERNELS_X86_STEM_LOOP_H_
