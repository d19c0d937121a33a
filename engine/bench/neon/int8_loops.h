// The bare inner loops of plain int8 NEON convolution, as peers for the HiKonv kernel. They pay
// for no packing, pooling, activation or edges.
#ifndef ENGINE_BENCH_NEON_INT8_LOOPS_H_
#define ENGINE_BENCH_NEON_INT8_LOOPS_H_

#include <cstdint>

namespace hikonv::bench {

inline constexpr int kInt8Tile = 4;
inline constexpr int kInt8Step = 16;

// Each takes 4 pixels and 4 filters as [steps][4][16], reads one step past both, and writes their
// 16 dot products as [pixel][filter]. `steps` is a multiple of 4.

// smull, smlal2 and sadalp, as int8 libraries use on ARMv8.0. Exact for values of -127 to 127.
extern "C" void HikonvInt8Tile(const int8_t* pixels, const int8_t* filters, int steps,
                               int32_t* sums);

// smlal alone, the most that 8-bit lanes can do. Exact only while values are small enough for
// sums to stay within 16 bits, as 4-bit ones are.
extern "C" void HikonvNarrowInt8Tile(const int8_t* pixels, const int8_t* filters, int steps,
                                     int32_t* sums);

}  // namespace hikonv::bench

#endif  // ENGINE_BENCH_NEON_INT8_LOOPS_H_
