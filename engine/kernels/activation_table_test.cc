#include "engine/kernels/activation_table.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "engine/model/batch_norm.h"

namespace hikonv {
namespace {

TEST(ActivationTableTest, ThresholdsAndLineEqualTheDefinitionAtEverySum) {
  constexpr double kDivisor = 105;
  constexpr SumRange kRange{-9000, 7000};
  std::mt19937 random(7);
  std::uniform_real_distribution<double> unit(-1, 1);
  for (const double gamma : {0.0, 0.001, -0.001, 0.05, 0.3, -0.3, 2.0, -40.0, 1e9}) {
    for (int trial = 0; trial < 4; ++trial) {
      const BatchNorm norm{gamma, unit(random), 20 * unit(random), 50 + 50 * unit(random)};
      const Activation steps = FoldBatchNorm(norm, kDivisor, 4, kRange);
      const int sign = steps.descending ? -1 : 1;
      const SumRange folded = steps.descending ? SumRange{-kRange.high, -kRange.low} : kRange;
      const std::optional<AffineActivation> line = FitAffineActivation(steps.thresholds, folded);
      ASSERT_TRUE(line.has_value()) << "gamma " << gamma;
      for (int sum = kRange.low; sum <= kRange.high; ++sum) {
        const int expected = BatchNormLevel(norm, kDivisor, 4, sum);
        const float value = std::fma(static_cast<float>(sign * sum), line->scale, line->offset);
        ASSERT_EQ(steps.Level(sum), expected) << "gamma " << gamma << " sum " << sum;
        ASSERT_EQ(std::clamp<int>(value, 0, 15), expected) << "gamma " << gamma << " sum " << sum;
      }
    }
  }
}

TEST(ActivationTableTest, HalvesRoundToEven) {
  // With three levels above zero, a beta of 0.5 is level 1.5; with one, it is level 0.5.
  EXPECT_EQ(BatchNormLevel({.gamma = 0, .beta = 0.5}, 1, 2, 0), 2);
  EXPECT_EQ(BatchNormLevel({.gamma = 0, .beta = 0.5}, 1, 1, 0), 0);
}

TEST(ActivationTableTest, NoLineFitsUnevenSteps) {
  EXPECT_FALSE(FitAffineActivation({0, 10, 100}, {-1000, 1000}).has_value());
}

TEST(ActivationTableTest, StepsOutsideTheRangeDoNotSpoilTheFit) {
  EXPECT_TRUE(FitAffineActivation({0, 10, 100}, {-1000, 15}).has_value());
}

}  // namespace
}  // namespace hikonv
