#include "engine/kernels/neon/output_stage.h"

#include <arm_neon.h>

#include <algorithm>
#include <cstring>
#include <limits>

#include "engine/kernels/folded_weights.h"
#include "engine/kernels/neon/in_order.h"

namespace hikonv::neon {
namespace {

// Activation is one long chain of dependent instructions, so an in-order core needs several
// pixels in flight. Five divides the width of every UltraNet layer.
constexpr int kPixelsInFlight = 5;
static_assert(OutputStage::kSlackColumns >= 2 * (kPixelsInFlight - 1));

// Four channels a vector, so two vectors a pixel.
constexpr int kVectorsInFlight = 2 * kPixelsInFlight;
using Vectors = uint32x4_t[kVectorsInFlight];

uint16x8_t Max(uint16x8_t a, uint16x8_t b) { return vmaxq_u16(a, b); }
uint32x4_t Max(uint32x4_t a, uint32x4_t b) { return vmaxq_u32(a, b); }

// `load(i, offset)` gives vector i of a pooling window's corner.
template <int kWindow, typename Vector, int kCount, typename Load>
void MaxOfWindows(Vector (&most)[kCount], size_t stride, const Load& load) {
  Unroll<kCount>([&](int i) { most[i] = load(i, 0); });
  Unroll<kWindow * kWindow - 1>([&](int corner) {
    Vector other[kCount];
    Unroll<kCount>(
        [&](int i) { other[i] = load(i, (corner + 1) / 2 * stride + (corner + 1) % 2 * kGroup); });
    Unroll<kCount>([&](int i) { most[i] = Max(most[i], other[i]); });
  });
}

template <int kWindow>
void Pool(const uint16_t* sums, size_t stride, Vectors& values) {
  uint16x8_t most[kPixelsInFlight];
  MaxOfWindows<kWindow>(most, stride, [&](int i, size_t offset) {
    return vld1q_u16(sums + offset + i * kWindow * kGroup);
  });
  Unroll<kPixelsInFlight>([&](int i) { values[2 * i] = vmovl_u16(vget_low_u16(most[i])); });
  Unroll<kPixelsInFlight>([&](int i) { values[2 * i + 1] = vmovl_high_u16(most[i]); });
}

template <int kWindow>
void Pool(const uint32_t* sums, size_t stride, Vectors& values) {
  MaxOfWindows<kWindow>(values, stride, [&](int i, size_t offset) {
    return vld1q_u32(sums + offset + i / 2 * kWindow * kGroup + i % 2 * 4);
  });
}

// The conversion back to integers truncates, and takes negative values to 0.
void ApplyLines(const float* scales, const float* offsets, Vectors& values) {
  const float32x4_t slopes[] = {vld1q_f32(scales), vld1q_f32(scales + 4)};
  const float32x4_t intercepts[] = {vld1q_f32(offsets), vld1q_f32(offsets + 4)};
  float32x4_t sums[kVectorsInFlight];
  float32x4_t lines[kVectorsInFlight];
  Unroll<kVectorsInFlight>([&](int i) { sums[i] = vcvtq_f32_u32(values[i]); });
  Unroll<kVectorsInFlight>([&](int i) { lines[i] = Pinned(intercepts[i % 2]); });
  Unroll<kVectorsInFlight>([&](int i) { lines[i] = vfmaq_f32(lines[i], sums[i], slopes[i % 2]); });
  Unroll<kVectorsInFlight>([&](int i) { values[i] = vcvtq_u32_f32(lines[i]); });
}

void CountThresholds(const ActivationTable& table, size_t first_channel, Vectors& values) {
  Vectors counts = {};
  for (size_t at = first_channel; at < table.thresholds.size(); at += table.scales.size()) {
    const int32x4_t steps[] = {vld1q_s32(&table.thresholds[at]),
                               vld1q_s32(&table.thresholds[at + 4])};
    Vectors reached;
    Unroll<kVectorsInFlight>(
        [&](int i) { reached[i] = vcgeq_s32(vreinterpretq_s32_u32(values[i]), steps[i % 2]); });
    Unroll<kVectorsInFlight>([&](int i) { counts[i] -= reached[i]; });
  }
  Unroll<kVectorsInFlight>([&](int i) { values[i] = counts[i]; });
}

void NarrowToLevels(const Vectors& values, uint8x8_t max_level,
                    uint8x8_t (&levels)[kPixelsInFlight]) {
  uint16x4_t halves[kPixelsInFlight];
  uint16x8_t pixels[kPixelsInFlight];
  Unroll<kPixelsInFlight>([&](int i) { halves[i] = vqmovn_u32(values[2 * i]); });
  Unroll<kPixelsInFlight>(
      [&](int i) { pixels[i] = vqmovn_high_u32(halves[i], values[2 * i + 1]); });
  Unroll<kPixelsInFlight>([&](int i) { levels[i] = vqmovn_u16(pixels[i]); });
  Unroll<kPixelsInFlight>([&](int i) { levels[i] = vmin_u8(levels[i], max_level); });
}

}  // namespace

bool SumsFitSixteenBits(const Layer& layer) {
  return FoldedWeights(layer).widest_span() <= std::numeric_limits<uint16_t>::max();
}

OutputStage::OutputStage(const Layer& layer, Shape input)
    : shape_(layer.OutputShape(input)),
      window_(layer.pool ? 2 : 1),
      emits_sums_(layer.emits_sums()),
      table_(layer, groups() * kGroup, SumEncoding::kAboveLeast) {}

template <int kWindow, typename Sum>
void OutputStage::WriteLevels(const Sum* sums, size_t stride, int first_channel,
                              uint8_t* row) const {
  const int width = shape_.width;
  const size_t channels = shape_.channels;
  const int lanes = std::min(kGroup, shape_.channels - first_channel);
  const bool affine = table_.affine();
  const float* scales = &table_.scales[first_channel];
  const float* offsets = &table_.offsets[first_channel];
  const uint8x8_t max_level = vdup_n_u8(table_.max_level);
  for (int x = 0; x < width; x += kPixelsInFlight) {
    Vectors values;
    Pool<kWindow>(sums + x * kWindow * kGroup, stride, values);
    if (affine) {
      ApplyLines(scales, offsets, values);
    } else {
      CountThresholds(table_, first_channel, values);
    }
    uint8x8_t levels[kPixelsInFlight];
    NarrowToLevels(values, max_level, levels);
    if (lanes == kGroup && x + kPixelsInFlight <= width) {
      Unroll<kPixelsInFlight>([&](int i) { vst1_u8(row + (x + i) * channels, levels[i]); });
    } else {
      uint8_t edge[kPixelsInFlight][kGroup];
      Unroll<kPixelsInFlight>([&](int i) { vst1_u8(edge[i], levels[i]); });
      for (int i = 0; i < std::min(kPixelsInFlight, width - x); ++i) {
        std::memcpy(row + (x + i) * channels, edge[i], lanes);
      }
    }
  }
}

template <typename Sum>
void OutputStage::Write(const Sum* sums, size_t stride, int group, int y, uint8_t* output) const {
  const int first_channel = group * kGroup;
  const size_t channels = shape_.channels;
  const size_t first = y * channels * shape_.width + first_channel;
  if (!emits_sums_) {
    return window_ == 2 ? WriteLevels<2>(sums, stride, first_channel, output + first)
                        : WriteLevels<1>(sums, stride, first_channel, output + first);
  }
  const size_t bytes = std::min(kGroup, shape_.channels - first_channel) * sizeof(int32_t);
  const int32_t* origins = &table_.origins[first_channel];
  for (int x = 0; x < shape_.width; ++x) {
    int32_t values[kGroup];
    for (int i = 0; i < kGroup; ++i) values[i] = sums[x * kGroup + i] + origins[i];
    std::memcpy(output + (first + x * channels) * sizeof(int32_t), values, bytes);
  }
}

template void OutputStage::Write(const uint16_t*, size_t, int, int, uint8_t*) const;
template void OutputStage::Write(const uint32_t*, size_t, int, int, uint8_t*) const;

}  // namespace hikonv::neon
