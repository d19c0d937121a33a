// Packing values into an operand, and splitting a product into sums. The product of two packed
// operands is the packed convolution of their values:
//
//   const int64_t product = Pack({11, 9, 7}, 10) * Pack({3, 2}, 10);
//   Split<4>(product, 10)  // {33, 49, 39, 14}
//
// Nothing here checks for overflow; plan.h says what fits.
#ifndef ENGINE_HIKONV_PACK_H_
#define ENGINE_HIKONV_PACK_H_

#include <array>
#include <cstdint>
#include <initializer_list>

namespace hikonv::packing {

// The first value goes in the top slice. Negative values borrow from the slice above.
template <typename Word = int64_t, typename Values = std::initializer_list<int>>
constexpr Word Pack(const Values& values, int slice_bits) {
  Word word = 0;
  for (const auto value : values) word = (word << slice_bits) + static_cast<Word>(value);
  return word;
}

// `value` in each of `count` slices.
template <typename Word = int64_t>
constexpr Word Broadcast(int64_t value, int count, int slice_bits) {
  Word word = 0;
  for (int i = 0; i < count; ++i) word = (word << slice_bits) + static_cast<Word>(value);
  return word;
}

// The bits of slice `index`, counted from the bottom, of a word with no negative slice.
template <typename Word>
constexpr Word Slice(Word word, int index, int slice_bits) {
  return (word >> (index * slice_bits)) & ((Word{1} << slice_bits) - 1);
}

// The inverse of Pack, for sums from `low` to `low + 2^slice_bits - 1`. Taking `low` from every
// slice undoes all the borrows at once, where the paper corrects each slice by the sign below it.
template <int kCount, typename Word>
constexpr std::array<int64_t, kCount> Split(Word word, int slice_bits, int64_t low = 0) {
  word -= Broadcast<Word>(low, kCount, slice_bits);
  std::array<int64_t, kCount> sums{};
  for (int i = 0; i < kCount; ++i) {
    sums[i] = static_cast<int64_t>(Slice(word, kCount - 1 - i, slice_bits)) + low;
  }
  return sums;
}

}  // namespace hikonv::packing

#endif  // ENGINE_HIKONV_PACK_H_
