// Folds batch normalization and quantized ReLU into integer thresholds.
#ifndef ENGINE_MODEL_BATCH_NORM_H_
#define ENGINE_MODEL_BATCH_NORM_H_

#include <cstdint>

#include "engine/model/model.h"

namespace hikonv {

// One channel's parameters. All must be finite, and the variance must not be negative.
struct BatchNorm {
  double gamma = 1;
  double beta = 0;
  double mean = 0;
  double variance = 1;
};

// The definition of the activation, in float64. `divisor` turns a sum into a real value: the
// greatest weight times the greatest input, such as 7 * 15.
int BatchNormLevel(const BatchNorm& norm, double divisor, int output_bits, int64_t sum);

// The step function that equals BatchNormLevel for every sum in `range`.
Activation FoldBatchNorm(const BatchNorm& norm, double divisor, int output_bits, SumRange range);

}  // namespace hikonv

#endif  // ENGINE_MODEL_BATCH_NORM_H_
