// Two ways to total the slices of HiKonvLoop's accumulators over a pixel's runs. Neither masks a
// slice out at each split: a total keeps whatever lies above its slice, and that is taken off
// once, at the end.
#ifndef ENGINE_KERNELS_X86_HIKONV_TOTALS_H_
#define ENGINE_KERNELS_X86_HIKONV_TOTALS_H_

#include "engine/kernels/x86/target.h"
#include "engine/kernels/x86/vectors.h"

namespace hikonv::x86 {

// Three instructions a split, for layers whose sums span less than 16 bits. An accumulator's low
// word holds the low slice and 5 bits of the middle one; its high word, the rest and the top slice.
template <typename Ops>
class WordTotals {
 public:
  using Vec = typename Ops::Vec;

  struct Pixels {
    HIKONV_INLINE Vec even() const { return words & 0xFFFF; }
    HIKONV_INLINE Vec odd() const { return words >> 16; }
    HIKONV_INLINE Pixels Max(Pixels other) const {
      return {Ops::template Max<U16>(words, other.words)};
    }
    Vec words;
  };

  template <bool kFirst>
  HIKONV_INLINE void Add(Vec sums) {
    const U16 upper = (U16)Ops::template ShiftWordsRight<kSlice, 2 * kSlice - 16>(sums);
    whole_ = kFirst ? (U16)sums : whole_ + (U16)sums;
    upper_ = kFirst ? upper : upper_ + upper;
  }

  // `carry` is the top slice of the pair on the left, and becomes this pair's.
  HIKONV_INLINE Pixels Split(Vec& carry) const {
    const U16 scales = (U16)(Vec{} + (1U | 1U << (32 - kSlice)));
    const U16 moved = (U16)((Vec)upper_ << 16 | carry);
    carry = (Vec)upper_ >> 16;
    return {(Vec)(whole_ * scales - (upper_ << kSlice) + moved)};
  }

 private:
  using U16 = typename Ops::U16;
  static constexpr int kSlice = kHiKonvSliceBits;

  U16 whole_;
  U16 upper_;  // Each word's bits above the slice boundary within it.
};

// Five instructions a split, for any layer.
template <typename Ops>
class WideTotals {
 public:
  using Vec = typename Ops::Vec;

  struct Pixels {
    HIKONV_INLINE Vec even() const { return left; }
    HIKONV_INLINE Vec odd() const { return right; }
    HIKONV_INLINE Pixels Max(Pixels other) const {
      return {Ops::template Max<Vec>(left, other.left), Ops::template Max<Vec>(right, other.right)};
    }
    Vec left;
    Vec right;
  };

  template <bool kFirst>
  HIKONV_INLINE void Add(Vec sums) {
    HIKONV_UNROLL
    for (int slice = 0; slice < 3; ++slice) {
      const Vec part = sums >> (slice * kSlice);
      from_[slice] = kFirst ? part : from_[slice] + part;
    }
  }

  HIKONV_INLINE Pixels Split(Vec& carry) const {
    const Pixels pixels{from_[0] - (from_[1] << kSlice) + carry, from_[1] - (from_[2] << kSlice)};
    carry = from_[2];
    return pixels;
  }

 private:
  static constexpr int kSlice = kHiKonvSliceBits;

  Vec from_[3];  // The accumulator from each slice up.
};

}  // namespace hikonv::x86

#endif  // ENGINE_KERNELS_X86_HIKONV_TOTALS_H_
