#include "engine/hikonv/convolver.h"

#include <gtest/gtest.h>

#include <random>

#include "absl/strings/str_cat.h"
#include "engine/testing/test_support.h"

namespace hikonv::packing {
namespace {

using testing::FailsWith;
using Values = std::vector<int16_t>;
using Sums = std::vector<int32_t>;

enum class Fill { kRandom, kMin, kMax, kMinOrMax };
constexpr std::pair<Fill, Fill> kFills[] = {
    {Fill::kRandom, Fill::kRandom}, {Fill::kMinOrMax, Fill::kMinOrMax}, {Fill::kMin, Fill::kMin},
    {Fill::kMin, Fill::kMax},       {Fill::kMax, Fill::kMin},           {Fill::kMax, Fill::kMax}};

Values MakeValues(size_t count, Format format, Fill fill, std::mt19937& random) {
  Values values(count, fill == Fill::kMax ? format.max() : format.min());
  const int span = format.max() - format.min();
  for (int16_t& value : values) {
    if (fill == Fill::kRandom) value += random() & span;
    if (fill == Fill::kMinOrMax) value += random() % 2 * span;
  }
  return values;
}

Sums NaiveConvolution(const Values& input, const Values& kernel) {
  Sums sums(input.size() + kernel.size() - 1);
  for (size_t i = 0; i < input.size(); ++i) {
    for (size_t k = 0; k < kernel.size(); ++k) sums[i + k] += input[i] * kernel[k];
  }
  return sums;
}

Sums NaiveCorrelation(const LayerSize& size, const int16_t* input, const int16_t* weights) {
  const int taps = size.kernel_height * size.kernel_width;
  Sums sums;
  for (int out = 0; out < size.out_channels; ++out, weights += size.in_channels * taps) {
    for (int pixel = 0; pixel < size.output_height() * size.output_width(); ++pixel) {
      int32_t sum = 0;
      for (int i = 0; i < size.in_channels * taps; ++i) {
        const int row = pixel / size.output_width() + i % taps / size.kernel_width;
        const int column = pixel % size.output_width() + i % size.kernel_width;
        sum += input[(i / taps * size.height + row) * size.width + column] * weights[i];
      }
      sums.push_back(sum);
    }
  }
  return sums;
}

// Every p and q from 1 to 8, in each signedness, on each multiplier.
std::vector<Operands> AllOperands() {
  std::vector<Operands> all;
  for (const Multiplier ports : {Multiplier{27, 18}, {18, 27, true}, {32, 32}, {64, 64}}) {
    for (int i = 0; i < 8 * 8 * 4; ++i) {
      all.push_back({ports, {i % 8 + 1, (i & 64) != 0}, {i / 8 % 8 + 1, (i & 128) != 0}});
    }
  }
  return all;
}

std::string Describe(const Operands& operands, Plan plan) {
  return absl::StrCat(
      operands.multiplier.input_port_bits, "x", operands.multiplier.weight_port_bits, ", inputs ",
      operands.input.min(), "..", operands.input.max(), ", weights ", operands.weight.min(), "..",
      operands.weight.max(), ", N=", plan.inputs, " K=", plan.weights, " S=", plan.slice_bits);
}

int Between(int low, int high, std::mt19937& random) { return low + random() % (high - low + 1); }

// Rows of at least N + K values and kernels of at least K fill every slice.
void CheckLayers(const Operands& operands, const Convolver& convolver, int depth,
                 std::mt19937& random) {
  const Plan plan = convolver.plan();
  for (const auto& [input_fill, weight_fill] : kFills) {
    const bool is_random = input_fill == Fill::kRandom;
    LayerSize size{.in_channels = depth + Between(0, 1, random),
                   .out_channels = is_random ? 2 : 1,
                   .kernel_height = is_random ? Between(1, 3, random) : 1,
                   .kernel_width = Between(is_random ? 1 : plan.weights, plan.weights + 2, random)};
    size.height = size.kernel_height + (is_random ? 1 : 0);
    size.width = size.kernel_width + Between(is_random ? 0 : plan.inputs, plan.inputs + 2, random);
    const Values input =
        MakeValues(size.in_channels * size.height * size.width, operands.input, input_fill, random);
    const Values weights =
        MakeValues(size.out_channels * size.in_channels * size.kernel_height * size.kernel_width,
                   operands.weight, weight_fill, random);
    ASSERT_EQ(convolver.Correlate(size, input, weights).value(),
              NaiveCorrelation(size, input.data(), weights.data()))
        << Describe(operands, plan);
  }
}

TEST(ConvolverTest, SequencesMatchNaiveLoops) {
  std::mt19937 random(1);
  for (const Operands& operands : AllOperands()) {
    for (const Guard guard : {Guard::kSingle, Guard::kSequence}) {
      const Convolver convolver = Convolver::Create(operands, guard).value();
      const Plan plan = convolver.plan();
      for (const auto& [input_fill, weight_fill] : kFills) {
        const int shortest = input_fill == Fill::kRandom ? 1 : plan.slices();
        const Values input = MakeValues(Between(shortest, 3 * plan.slices(), random),
                                        operands.input, input_fill, random);
        const Values kernel = MakeValues(Between(shortest, 2 * plan.slices(), random),
                                         operands.weight, weight_fill, random);
        ASSERT_EQ(convolver.Convolve(input, kernel).value(), NaiveConvolution(input, kernel))
            << Describe(operands, plan);
      }
    }
  }
}

TEST(ConvolverTest, LayersMatchNaiveLoops) {
  std::mt19937 random(2);
  for (const Operands& operands : AllOperands()) {
    for (const int channels : {1, 4, Between(2, 16, random)}) {
      const Convolver convolver = Convolver::Create(operands, Guard::kLayer, channels).value();
      ASSERT_NO_FATAL_FAILURE(CheckLayers(operands, convolver, channels, random));
    }
  }
}

TEST(ConvolverTest, IsExactUpToTheAccumulationLimitAndRefusesMore) {
  std::mt19937 random(3);
  int checked = 0;
  for (const Operands& operands : AllOperands()) {
    const Plan plan = WidestPlan(operands, Between(2, 4, random), Between(2, 4, random));
    const int64_t limit = MaxAccumulations(operands, plan);
    if (plan.slice_bits == 0 || limit > 100) continue;
    EXPECT_TRUE(FailsWith(Convolver::Create(operands, plan, limit + 1), "slices could overflow"));
    if (limit == 0) continue;
    const absl::StatusOr<Convolver> convolver = Convolver::Create(operands, plan, limit);
    if (FailsWith(convolver, "128-bit accumulator")) continue;
    ASSERT_NO_FATAL_FAILURE(CheckLayers(operands, convolver.value(), limit, random));
    ++checked;
  }
  EXPECT_GT(checked, 100);
}

TEST(ConvolverTest, RefusesWhatDoesNotFit) {
  constexpr Operands kOperands{{32, 32}, Unsigned(4), Signed(4)};
  EXPECT_TRUE(FailsWith(Convolver::Create(kOperands, Plan{4, 3, 10}), "do not fit"));
  EXPECT_TRUE(FailsWith(Convolver::Create(kOperands, Plan{3, 3, 14}), "do not fit"));
  EXPECT_TRUE(FailsWith(Convolver::Create(kOperands, Plan{0, 3, 10}), "must be positive"));
  EXPECT_TRUE(FailsWith(Convolver::Create(kOperands, Plan{1, 1, 64}), "the limit is 62"));
  EXPECT_TRUE(FailsWith(Convolver::Create(kOperands, Guard::kLayer, 0), "must be positive"));
  EXPECT_TRUE(FailsWith(Convolver::Create({{64, 64}, Unsigned(4), Unsigned(4)}, Plan{3, 3, 30}, 2),
                        "128-bit accumulator"));
  EXPECT_TRUE(FailsWith(Convolver::Create({{32, 32}, Unsigned(9)}, Guard::kSingle), "9 bits"));
  EXPECT_TRUE(FailsWith(Convolver::Create({{65, 32}}, Guard::kSingle), "65 bits"));
  EXPECT_TRUE(FailsWith(Convolver::Create({{3, 32}}, Guard::kSingle), "not even one"));
}

TEST(ConvolverTest, RefusesBadData) {
  const Convolver convolver =
      Convolver::Create({{32, 32}, Unsigned(8), Signed(8)}, Guard::kSequence).value();
  EXPECT_TRUE(FailsWith(convolver.Convolve({1, 256}, {1}), "input 256 is outside 0 to 255"));
  EXPECT_TRUE(FailsWith(convolver.Convolve({1}, {-129}), "weight -129 is outside -128 to 127"));
  EXPECT_TRUE(FailsWith(convolver.Convolve({}, {1}), "empty"));
  const Values long_row(70000);
  EXPECT_TRUE(FailsWith(convolver.Convolve(long_row, long_row), "could overflow 32 bits"));
  EXPECT_TRUE(FailsWith(convolver.Correlate({.width = 3}, {1, 2}, {1}), "do not match"));
  EXPECT_TRUE(FailsWith(convolver.Correlate({.kernel_width = 2}, {1}, {1, 2}), "smaller"));
  EXPECT_TRUE(FailsWith(convolver.Correlate({.in_channels = 0}, {}, {}), "must be positive"));
}

}  // namespace
}  // namespace hikonv::packing
