// Timing that is fair to contenders on a machine whose speed drifts.
#ifndef ENGINE_BENCH_TIMING_H_
#define ENGINE_BENCH_TIMING_H_

#include <vector>

#include "absl/functional/function_ref.h"

namespace hikonv::bench {

double MillisecondsOf(absl::FunctionRef<void()> work);

// The value that `fraction` of the samples are at or below; 0 without samples.
double Quantile(std::vector<double> samples, double fraction);
inline double Median(const std::vector<double>& samples) { return Quantile(samples, 0.5); }

}  // namespace hikonv::bench

#endif  // ENGINE_BENCH_TIMING_H_
