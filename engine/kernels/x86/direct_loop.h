// Plain 8-bit convolution. In a padded row the inputs under one kernel row are contiguous, so
// they are taken four bytes at a time whatever the number of channels.
#ifndef ENGINE_KERNELS_X86_DIRECT_LOOP_H_
#define ENGINE_KERNELS_X86_DIRECT_LOOP_H_

#include "engine/kernels/x86/epilogue.h"
#include "engine/kernels/x86/target.h"
#include "engine/kernels/x86/vectors.h"

namespace hikonv::x86 {

template <typename Ops>
class DirectLoop {
 public:
  static void Run(const PackedLayer& layer, const Band& band) {
    const size_t pixel = layer.in_channels;
    const size_t below = layer.padded_row_bytes;
    // A tile is one pooling window, or four pixels in a row.
    const size_t offsets[kPixels] = {0, pixel, layer.pool ? below : 2 * pixel,
                                     layer.pool ? below + pixel : 3 * pixel};
    const int stride = layer.pool ? 2 : 1;
    const int steps = (layer.kernel_size * layer.in_channels + 3) / 4;
    const uint8_t* weights = layer.weights;
    for (int channel = 0; channel < layer.out_channels; channel += Output::kChannels) {
      const Output output(layer, band, channel);
      for (int row = 0; row < band.out_rows; ++row) {
        for (int column = 0; column < layer.out_width; column += layer.pool ? 1 : kPixels) {
          Vec sums[kPixels][kTileVectors] = {};
          Accumulate(layer, band.padded + (row * below + column * pixel) * stride, offsets, weights,
                     steps, sums);
          if (layer.pool) {
            Pool(sums);
            output.Emit(row, column, sums[0]);
          } else {
            HIKONV_UNROLL
            for (int p = 0; p < kPixels; ++p) output.Emit(row, column + p, sums[p]);
          }
        }
      }
      weights += layer.kernel_size * steps * kTileVectors * Ops::kBytes;
    }
  }

 private:
  using Vec = typename Ops::Vec;
  using Output = Epilogue<Ops, kTileVectors>;
  static constexpr int kPixels = kDirectTilePixels;

  static HIKONV_INLINE void Accumulate(const PackedLayer& layer, const uint8_t* inputs,
                                       const size_t (&offsets)[kPixels], const uint8_t* weights,
                                       int steps, Vec (&sums)[kPixels][kTileVectors]) {
    for (int row = 0; row < layer.kernel_size; ++row, inputs += layer.padded_row_bytes) {
      for (int step = 0; step < steps; ++step, weights += kTileVectors * Ops::kBytes) {
        HIKONV_UNROLL
        for (int p = 0; p < kPixels; ++p) {
          const Vec values = Ops::Broadcast(inputs + offsets[p] + 4 * step);
          HIKONV_UNROLL
          for (int v = 0; v < kTileVectors; ++v) {
            sums[p][v] = Ops::DotBytes(sums[p][v], values, Ops::Load(weights + v * Ops::kBytes));
            Ops::Pin(sums[p][v]);
          }
        }
      }
    }
  }

  static HIKONV_INLINE void Pool(Vec (&sums)[kPixels][kTileVectors]) {
    HIKONV_UNROLL
    for (int p = 1; p < kPixels; ++p) {
      HIKONV_UNROLL
      for (int v = 0; v < kTileVectors; ++v) {
        sums[0][v] = Ops::template Max<typename Ops::I32>(sums[0][v], sums[p][v]);
      }
    }
  }
};

}  // namespace hikonv::x86

#endif  // ENGINE_KERNELS_X86_DIRECT_LOOP_H_
