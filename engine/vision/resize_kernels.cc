#include "engine/vision/resize_kernels.h"

#include <cstddef>
#include <cstring>

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

namespace hikonv::vision {
namespace {

void HorizontalScalar(const SourceRow& row, const Tap* taps, int count, int16_t* sums) {
  for (int x = 0; x < count; ++x) {
    const Tap& tap = taps[x];
    const uint8_t* left = row.pixels + tap.first * row.bytes_per_pixel;
    const uint8_t* right = row.pixels + tap.second * row.bytes_per_pixel;
    for (int channel = 0; channel < 3; ++channel) {
      const int at = row.bgr_offsets[channel];
      sums[x * kSumsPerPixel + channel] =
          (left[at] * tap.weights[0] + right[at] * tap.weights[1]) >> 4;
    }
  }
}

void VerticalScalar(const int16_t* upper, const int16_t* lower, const Tap& tap, int count,
                    uint8_t* bgr) {
  const auto [upper_weight, lower_weight] = tap.weights;
  for (int x = 0; x < count; ++x) {
    for (int channel = 0; channel < 3; ++channel) {
      const int at = x * kSumsPerPixel + channel;
      bgr[x * 3 + channel] =
          ((upper[at] * upper_weight >> 16) + (lower[at] * lower_weight >> 16) + 2) >> 2;
    }
  }
}

// Vector code loads both of a tap's pixels as 8 bytes. This many taps can do so within the row.
[[maybe_unused]] int TapsWithRoom(const SourceRow& row, const Tap* taps, int count) {
  while (count > 0 && (row.width - taps[count - 1].first) * row.bytes_per_pixel < 8) --count;
  return count;
}

#if defined(__x86_64__)

[[gnu::target("avx2")]] inline __m256i BroadcastPixels(const uint8_t* pixels) {
  int64_t bytes = 0;
  std::memcpy(&bytes, pixels, sizeof(bytes));
  return _mm256_set1_epi64x(bytes);
}

// The weights of taps[0] across the low lane, and those of taps[2] across the high one.
[[gnu::target("avx2")]] inline __m256i SpreadWeights(const Tap* taps) {
  static_assert(sizeof(Tap) == 12 && offsetof(Tap, weights) == 8);
  // From taps[0].second to taps[2].weights, the weights are 32-bit words 1 and 7.
  const __m256i words = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(&taps->second));
  return _mm256_shuffle_epi8(
      words, _mm256_setr_m128i(_mm_set1_epi32(0x07060504), _mm_set1_epi32(0x0F0E0D0C)));
}

// The sums of two taps, one in each 128-bit lane.
template <size_t kStep>
[[gnu::target("avx2")]] inline __m256i SumTwoTaps(const uint8_t* pixels, const Tap& low,
                                                  const Tap& high, __m256i pair_up,
                                                  __m256i weights) {
  const __m256i bytes = _mm256_blend_epi32(BroadcastPixels(pixels + low.first * kStep),
                                           BroadcastPixels(pixels + high.first * kStep), 0xF0);
  return _mm256_srli_epi32(_mm256_madd_epi16(_mm256_shuffle_epi8(bytes, pair_up), weights), 4);
}

// Returns how many taps it has done.
template <size_t kStep>
[[gnu::target("avx2")]] int SumFourTapsAtATime(const SourceRow& row, const Tap* taps, int count,
                                               int16_t* sums) {
  const uint8_t* const pixels = row.pixels;
  // Widens a channel of the left pixel and of the right into neighbouring 16-bit values.
  const auto pair = [&](int channel) {
    const int at = row.bgr_offsets[channel];
    return static_cast<int>(0x80008000u | at | (at + kStep) << 16);
  };
  const __m256i pair_up =
      _mm256_broadcastsi128_si256(_mm_setr_epi32(pair(0), pair(1), pair(2), -1));
  const int whole = TapsWithRoom(row, taps, count) / 4 * 4;
  for (const Tap* const end = taps + whole; taps != end; taps += 4, sums += 4 * kSumsPerPixel) {
    const __m256i even = SumTwoTaps<kStep>(pixels, taps[0], taps[2], pair_up, SpreadWeights(taps));
    const __m256i odd =
        SumTwoTaps<kStep>(pixels, taps[1], taps[3], pair_up, SpreadWeights(taps + 1));
    _mm256_storeu_si256(reinterpret_cast<__m256i*>(sums), _mm256_packs_epi32(even, odd));
  }
  return whole;
}

void HorizontalAvx2(const SourceRow& row, const Tap* taps, int count, int16_t* sums) {
  const auto sum = row.bytes_per_pixel == 1   ? SumFourTapsAtATime<1>
                   : row.bytes_per_pixel == 3 ? SumFourTapsAtATime<3>
                                              : SumFourTapsAtATime<4>;
  const int done = sum(row, taps, count, sums);
  HorizontalScalar(row, taps + done, count - done, sums + done * kSumsPerPixel);
}

[[gnu::target("avx2")]] inline __m256i BlendFourPixels(const int16_t* upper, const int16_t* lower,
                                                       __m256i upper_weight, __m256i lower_weight) {
  const __m256i above = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(upper));
  const __m256i below = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(lower));
  const __m256i sum = _mm256_add_epi16(_mm256_mulhi_epi16(above, upper_weight),
                                       _mm256_mulhi_epi16(below, lower_weight));
  return _mm256_mulhrs_epi16(sum, _mm256_set1_epi16(1 << 13));  // (sum + 2) >> 2
}

[[gnu::target("avx2")]] void VerticalAvx2(const int16_t* upper, const int16_t* lower,
                                          const Tap& tap, int count, uint8_t* bgr) {
  const __m256i upper_weight = _mm256_set1_epi16(tap.weights[0]);
  const __m256i lower_weight = _mm256_set1_epi16(tap.weights[1]);
  const __m256i drop_unused = _mm256_broadcastsi128_si256(
      _mm_setr_epi8(0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, -1, -1, -1, -1));
  const __m256i join_lanes = _mm256_setr_epi32(0, 1, 2, 4, 5, 6, 3, 7);
  int x = 0;
  // Each store spills 8 bytes into the next three pixels, which are written afterwards.
  for (; x + 8 + 3 <= count; x += 8) {
    const int at = x * kSumsPerPixel;
    const __m256i packed = _mm256_packus_epi16(
        BlendFourPixels(upper + at, lower + at, upper_weight, lower_weight),
        BlendFourPixels(upper + at + 16, lower + at + 16, upper_weight, lower_weight));
    const __m256i dense = _mm256_shuffle_epi8(_mm256_permute4x64_epi64(packed, 0xD8), drop_unused);
    _mm256_storeu_si256(reinterpret_cast<__m256i*>(bgr + x * 3),
                        _mm256_permutevar8x32_epi32(dense, join_lanes));
  }
  _mm256_zeroupper();
  VerticalScalar(upper + x * kSumsPerPixel, lower + x * kSumsPerPixel, tap, count - x, bgr + x * 3);
}

#elif defined(__aarch64__)

void HorizontalNeon(const SourceRow& row, const Tap* taps, int count, int16_t* sums) {
  const uint8_t* const pixels = row.pixels;
  const int step = row.bytes_per_pixel;
  uint8_t order[8] = {};
  for (int channel = 0; channel < 3; ++channel) {
    order[channel] = row.bgr_offsets[channel];
    order[kSumsPerPixel + channel] = row.bgr_offsets[channel] + step;
  }
  const uint8x8_t left_then_right = vld1_u8(order);
  const int with_room = TapsWithRoom(row, taps, count);
  for (int x = 0; x < with_room; ++x) {
    const uint8x8_t bytes = vtbl1_u8(vld1_u8(pixels + taps[x].first * step), left_then_right);
    const int16x8_t both = vreinterpretq_s16_u16(vmovl_u8(bytes));
    const int32x4_t left = vmull_n_s16(vget_low_s16(both), taps[x].weights[0]);
    vst1_s16(sums + x * kSumsPerPixel,
             vshrn_n_s32(vmlal_high_n_s16(left, both, taps[x].weights[1]), 4));
  }
  HorizontalScalar(row, taps + with_room, count - with_room, sums + with_room * kSumsPerPixel);
}

void VerticalNeon(const int16_t* upper, const int16_t* lower, const Tap& tap, int count,
                  uint8_t* bgr) {
  const auto [upper_weight, lower_weight] = tap.weights;
  int x = 0;
  for (; x + 8 <= count; x += 8) {
    const int16x8x4_t above = vld4q_s16(upper + x * kSumsPerPixel);
    const int16x8x4_t below = vld4q_s16(lower + x * kSumsPerPixel);
    uint8x8x3_t blended;
    for (int channel = 0; channel < 3; ++channel) {
      // The multiplication doubles, so each product is halved again before they are added.
      const int16x8_t first = vshrq_n_s16(vqdmulhq_n_s16(above.val[channel], upper_weight), 1);
      const int16x8_t sum = vsraq_n_s16(first, vqdmulhq_n_s16(below.val[channel], lower_weight), 1);
      blended.val[channel] = vqrshrun_n_s16(sum, 2);
    }
    vst3_u8(bgr + x * 3, blended);
  }
  VerticalScalar(upper + x * kSumsPerPixel, lower + x * kSumsPerPixel, tap, count - x, bgr + x * 3);
}

#endif

}  // namespace

const ResizeKernels& ScalarResizeKernels() {
  static constexpr ResizeKernels kScalar{"scalar", HorizontalScalar, VerticalScalar};
  return kScalar;
}

const ResizeKernels& FastestResizeKernels() {
#if defined(__x86_64__)
  static constexpr ResizeKernels kAvx2{"avx2", HorizontalAvx2, VerticalAvx2};
  return __builtin_cpu_supports("avx2") ? kAvx2 : ScalarResizeKernels();
#elif defined(__aarch64__)
  static constexpr ResizeKernels kNeon{"neon", HorizontalNeon, VerticalNeon};
  return kNeon;
#else
  return ScalarResizeKernels();
#endif
}

}  // namespace hikonv::vision
