// The paper's baselines: nested loops with one product a multiplication. The innermost runs along
// a row, which is the order that a compiler can vectorize.
#ifndef ENGINE_BENCH_NAIVE_LOOPS_H_
#define ENGINE_BENCH_NAIVE_LOOPS_H_

#include <cstdint>
#include <vector>

#include "absl/types/span.h"
#include "engine/hikonv/convolver.h"

namespace hikonv::bench {

// The same results as packing::Convolver's functions of these names.
struct NaiveLoops {
  std::vector<int32_t> (*convolve)(absl::Span<const int16_t> input,
                                   absl::Span<const int16_t> kernel);
  std::vector<int32_t> (*correlate)(const packing::LayerSize& size, absl::Span<const int16_t> input,
                                    absl::Span<const int16_t> weights);
};

// naive_loops.cc, compiled at -O3 without the vectorizer and with it. On x86 it may use AVX2.
extern const NaiveLoops kPlainLoops;
extern const NaiveLoops kVectorizedLoops;

}  // namespace hikonv::bench

#endif  // ENGINE_BENCH_NAIVE_LOOPS_H_
