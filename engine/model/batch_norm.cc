#include "engine/model/batch_norm.h"

#include <algorithm>
#include <cmath>

namespace hikonv {

int BatchNormLevel(const BatchNorm& norm, double divisor, int output_bits, int64_t sum) {
  constexpr double kEpsilon = 1e-5;
  const double value = static_cast<double>(sum) / divisor;
  const double normalized =
      (value - norm.mean) / std::sqrt(norm.variance + kEpsilon) * norm.gamma + norm.beta;
  return static_cast<int>(std::rint(((1 << output_bits) - 1) * std::clamp(normalized, 0.0, 1.0)));
}

Activation FoldBatchNorm(const BatchNorm& norm, double divisor, int output_bits, SumRange range) {
  Activation activation{.descending = norm.gamma < 0};
  const int sign = activation.descending ? -1 : 1;
  if (activation.descending) range = {-range.high, -range.low};
  // Bisecting the definition itself, not its inverse, keeps its rounding at every step.
  int64_t low = range.low;
  for (int level = 1; level < (1 << output_bits); ++level) {
    int64_t high = range.high + 1;
    while (low < high) {
      const int64_t middle = low + (high - low) / 2;
      if (BatchNormLevel(norm, divisor, output_bits, sign * middle) >= level) {
        high = middle;
      } else {
        low = middle + 1;
      }
    }
    activation.thresholds.push_back(static_cast<int32_t>(low));
  }
  return activation;
}

}  // namespace hikonv
