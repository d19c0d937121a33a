// The loops of the NEON HiKonv kernel. `smlal` is two 32 x 32 -> 64-bit multipliers, and each
// takes three pixels and a kernel row: 18 multiply-adds an instruction, where 8-bit lanes give 8.
#ifndef ENGINE_KERNELS_NEON_HIKONV_LOOPS_H_
#define ENGINE_KERNELS_NEON_HIKONV_LOOPS_H_

#include <arm_neon.h>

#include <cstddef>
#include <cstdint>

#include "engine/hikonv/plan.h"
#include "engine/kernels/neon/in_order.h"
#include "engine/kernels/neon/output_stage.h"

namespace hikonv::neon {

inline constexpr packing::Multiplier kLaneMultiplier{32, 32, /*signed_ports=*/true};
inline constexpr packing::Plan kPlan =
    packing::WidestPlan({kLaneMultiplier, packing::Unsigned(4), packing::Signed(4)}, 3, 3);
inline constexpr int kSliceBits = kPlan.slice_bits;

// A block is three pixels of a row and channel, with the leftmost in the bottom slice. A vector
// holds the same block of four rows, so one load serves all three kernel rows.
inline constexpr int kRowsPerVector = 4;
// The weights of a group for one input channel: [kernel row][kGroup].
inline constexpr int kWordsPerChannel = 3 * kGroup;

// Input channels that are added up before one split.
struct ChannelRun {
  int first_channel = 0;
  int channels = 0;
  // For each output channel, what keeps every slice from going negative.
  uint64_t bias[kGroup] = {};
};

// Where a tile's loops read and write.
struct Tile {
  const int32_t* rows;  // [plane of four rows][block][channel][kRowsPerVector]
  size_t plane_words;
  size_t block_stride;
  int blocks;
  size_t sums_stride;
};

// Packs eight channels of one block from four rows that are `row_bytes` apart.
inline void PackBlock(const uint8_t* pixels, size_t row_bytes, size_t channels, int32_t* words) {
  uint8x8_t bytes[3][kRowsPerVector];
  uint16x8_t values[3][kRowsPerVector];
  Unroll<3 * kRowsPerVector>(
      [&](int i) { bytes[i / 4][i % 4] = vld1_u8(pixels + i % 4 * row_bytes + i / 4 * channels); });
  Unroll<3 * kRowsPerVector>([&](int i) { values[i / 4][i % 4] = vmovl_u8(bytes[i / 4][i % 4]); });
  // Each word is built as two 16-bit halves, and the middle pixel lies across them.
  uint16x8_t low[kRowsPerVector];
  uint16x8_t high[kRowsPerVector];
  Unroll<kRowsPerVector>([&](int i) { high[i] = vshrq_n_u16(values[1][i], 16 - kSliceBits); });
  Unroll<kRowsPerVector>(
      [&](int i) { low[i] = vsliq_n_u16(values[0][i], values[1][i], kSliceBits); });
  Unroll<kRowsPerVector>(
      [&](int i) { high[i] = vsliq_n_u16(high[i], values[2][i], 2 * kSliceBits - 16); });
  int32x4x4_t first;
  int32x4x4_t second;
  Unroll<kRowsPerVector>(
      [&](int i) { first.val[i] = vreinterpretq_s32_u16(vzip1q_u16(low[i], high[i])); });
  Unroll<kRowsPerVector>(
      [&](int i) { second.val[i] = vreinterpretq_s32_u16(vzip2q_u16(low[i], high[i])); });
  vst4q_s32(words, first);
  vst4q_s32(words + 4 * kRowsPerVector, second);
}

// Adds four packed kernel rows, times one lane of `blocks`, to four words.
template <int kLane>
void MultiplyAdd(uint64x2_t* words, int32x4_t taps, int32x4_t blocks) {
  asm volatile("smlal %0.2d, %1.2s, %2.s[%3]"
               : "+w"(words[0])
               : "w"(taps), "w"(blocks), "i"(kLane));
  asm volatile("smlal2 %0.2d, %1.4s, %2.s[%3]"
               : "+w"(words[1])
               : "w"(taps), "w"(blocks), "i"(kLane));
}

using GroupWords = uint64x2_t[kGroup / 2];

// A group's sums for the three columns of a block, in vectors of 16 or 32-bit lanes.
template <typename Sum>
struct BlockSums {
  static constexpr int kVectors = 3 * kGroup * sizeof(Sum) / 16;

  explicit BlockSums(Sum* sums) : bytes(reinterpret_cast<uint8_t*>(sums)) {
    Unroll<kVectors>([&](int i) { vectors[i] = vld1q_u8(bytes + 16 * i); });
  }

  void Add(int column, uint16x8_t values) {
    if constexpr (sizeof(Sum) == 2) {
      vectors[column] = vreinterpretq_u8_u16(vreinterpretq_u16_u8(vectors[column]) + values);
    } else {
      uint8x16_t* pair = &vectors[2 * column];
      pair[0] =
          vreinterpretq_u8_u32(vaddw_u16(vreinterpretq_u32_u8(pair[0]), vget_low_u16(values)));
      pair[1] = vreinterpretq_u8_u32(vaddw_high_u16(vreinterpretq_u32_u8(pair[1]), values));
    }
  }

  void Store() const {
    Unroll<kVectors>([&](int i) { vst1q_u8(bytes + 16 * i, vectors[i]); });
  }

  uint8_t* bytes;
  uint8x16_t vectors[kVectors];
};

// Adds a block's three finished slices to `sums`. Its two unfinished ones stay packed, and move
// down to start the next block. That work fills the waits between the stages of the split.
template <typename Sum>
void Split(GroupWords& words, const GroupWords& bias, Sum* sums) {
  const auto narrow = [](const uint32x4_t(&halves)[2]) {
    return vuzp1q_u16(vreinterpretq_u16_u32(halves[0]), vreinterpretq_u16_u32(halves[1]));
  };
  const auto carry = [&](int i) { words[i] = Pinned(words[i] >> (kPlan.inputs * kSliceBits)); };
  const uint16x8_t mask = vdupq_n_u16((1 << kSliceBits) - 1);
  BlockSums<Sum> totals(sums);
  uint32x2_t started[2];
  uint32x4_t bottom[2];
  uint32x4_t top[2];
  Unroll<2>([&](int i) {
    bottom[i] =
        vuzp1q_u32(vreinterpretq_u32_u64(words[2 * i]), vreinterpretq_u32_u64(words[2 * i + 1]));
  });
  Unroll<2>([&](int i) { started[i] = vshrn_n_u64(words[2 * i], 2 * kSliceBits); });
  Unroll<2>([&](int i) { carry(2 * i); });
  uint16x8_t slices[3];
  const uint16x4_t half = vshrn_n_u32(bottom[0], kSliceBits);
  slices[0] = narrow(bottom);
  Unroll<2>(
      [&](int i) { top[i] = vshrn_high_n_u64(started[i], words[2 * i + 1], 2 * kSliceBits); });
  Unroll<2>([&](int i) { carry(2 * i + 1); });
  slices[1] = vshrn_high_n_u32(half, bottom[1], kSliceBits);
  slices[0] &= mask;
  words[0] += bias[0];
  slices[2] = narrow(top);
  words[2] += bias[2];
  words[1] += bias[1];
  slices[1] &= mask;
  totals.Add(0, slices[0]);
  slices[2] &= mask;
  words[3] += bias[3];
  totals.Add(1, slices[1]);
  totals.Add(2, slices[2]);
  totals.Store();
}

// Adds a run's part of `kRows` whole rows to sums[row][column + 1][kGroup]. It reads one channel
// past the run's inputs and weights.
template <int kRows, typename Sum>
[[gnu::flatten]] void AddRun(const Tile& tile, const ChannelRun& run, const int32_t* group_weights,
                             Sum* sums) {
  const size_t sums_stride = tile.sums_stride;
  const size_t lower_rows = tile.plane_words;
  const size_t block_stride = tile.block_stride;
  const int32_t* block_start = tile.rows + run.first_channel * kRowsPerVector;
  const int32_t* first_weights = group_weights + run.first_channel * kWordsPerChannel;
  const int channels = run.channels;
  GroupWords bias;
  GroupWords words[kRows];
  Unroll<kGroup / 2>([&](int i) {
    bias[i] = vld1q_u64(run.bias + 2 * i);
    // As if a block of zeros had come before.
    Unroll<kRows>(
        [&](int row) { words[row][i] = bias[i] + (bias[i] >> kPlan.inputs * kSliceBits); });
  });
  int blocks_left = tile.blocks;
  do {
    int channels_left = channels;
    const int32_t* pixels = block_start;
    const int32_t* weights = first_weights;
    // The core cannot run ahead of a load, so each is issued a kernel row before its use.
    int32x4_t rows[2] = {vld1q_s32(pixels)};
    int32x4_t taps[3][2] = {{vld1q_s32(weights), vld1q_s32(weights + 4)}};
    do {
      rows[1] = vld1q_s32(pixels + lower_rows);
      Unroll<3>([&](auto tap_row) {
        Unroll<kRows>([&](auto row) {
          constexpr int kVector = (row + tap_row) / kRowsPerVector;
          constexpr int kLane = (row + tap_row) % kRowsPerVector;
          Unroll<2>([&](int half) {
            MultiplyAdd<kLane>(&words[row][2 * half], taps[tap_row][half], rows[kVector]);
          });
          if constexpr (row < 2) {
            const int32_t* next = weights + (tap_row + 1) * kGroup + row * 4;
            if constexpr (tap_row < 2) taps[tap_row + 1][row] = vld1q_s32(next);
            if constexpr (tap_row == 2) Load(taps[0][row], next);
          }
          if constexpr (tap_row == 2 && row == 1) Load(rows[0], pixels + kRowsPerVector);
        });
      });
      Advance(pixels, kRowsPerVector);
      Advance(weights, kWordsPerChannel);
    } while (--channels_left != 0);

    Unroll<kGroup / 2>([&](int i) { bias[i] = vld1q_u64(run.bias + 2 * i); });
    Unroll<kRows>([&](int row) { Split(words[row], bias, sums + row * sums_stride); });
    block_start += block_stride;
    sums += kPlan.inputs * kGroup;
  } while (--blocks_left > 0);
}

}  // namespace hikonv::neon

#endif  // ENGINE_KERNELS_NEON_HIKONV_LOOPS_H_
