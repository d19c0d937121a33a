#include "engine/model/model.h"

#include <gtest/gtest.h>

#include <cmath>

#include "engine/model/batch_norm.h"
#include "engine/model/synthetic.h"
#include "engine/testing/test_support.h"

namespace hikonv {
namespace {

TEST(FoldBatchNorm, EqualsTheDefinitionOnEverySum) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> unit(0, 1);
  const SumRange range{-700, 900};
  for (int bits = 1; bits <= 8; ++bits) {
    for (const double gamma : {0.0, 0.001, -0.001, 0.3, -0.3, 500.0, -500.0}) {
      const BatchNorm norm{gamma, 2 * unit(random) - 0.5, 4 * unit(random) - 2, unit(random)};
      const Activation activation = FoldBatchNorm(norm, 105, bits, range);
      for (int sum = range.low; sum <= range.high; ++sum) {
        ASSERT_EQ(activation.Level(sum), BatchNormLevel(norm, 105, bits, sum))
            << bits << " bits, gamma " << gamma << ", sum " << sum;
      }
    }
  }
}

TEST(BatchNormLevel, RoundsHalfToEven) {
  EXPECT_EQ(BatchNormLevel({.gamma = 0, .beta = 0.5}, 105, 4, 0), 8);
  EXPECT_EQ(BatchNormLevel({.gamma = 0, .beta = 0.5}, 105, 1, 0), 0);
}

TEST(ValidateModel, NamesWhatIsWrong) {
  const Model valid = SyntheticUltraNet(WeightPattern::kBell, 1);
  ASSERT_OK(ValidateModel(valid));
  const std::pair<void (*)(Model&), const char*> faults[] = {
      {[](Model& m) { m.name = "two words"; }, "model's name"},
      {[](Model& m) { m.layers.clear(); }, "0 layers"},
      {[](Model& m) { m.input.channels = 1; }, "3 of an image"},
      {[](Model& m) { m.input.width = 5000; }, "a side must be"},
      {[](Model& m) { m.input.height = 8; }, "too small to pool"},
      {[](Model& m) { m.input.height = m.input.width = 4096; }, "needs a tensor of"},
      {[](Model& m) { m.layers[1].name = "conv0"; }, "two layers are named"},
      {[](Model& m) { m.layers[1].in_channels = 8; }, "takes 8 channels"},
      {[](Model& m) { m.layers[1].kernel_size = 2; }, "kernel size"},
      {[](Model& m) { m.layers[1].input_bits = 3; }, "takes 3-bit values"},
      {[](Model& m) { m.layers[1].weights.pop_back(); }, "its shape needs"},
      {[](Model& m) { m.layers[1].weights[0] = 8; }, "does not fit"},
      {[](Model& m) { m.layers[1].activations.pop_back(); }, "31 activations"},
      {[](Model& m) { m.layers[1].activations[0].thresholds[0] = 1 << 30; }, "non-decreasing"},
      {[](Model& m) { m.layers.pop_back(); }, "raw sums"},
      {[](Model& m) { m.layers.back().pool = true; }, "no activation or pooling"},
      {[](Model& m) { m.head.bias.pop_back(); }, "35 biases"},
      {[](Model& m) { m.head.bias[0] = NAN; }, "not finite"},
      {[](Model& m) { m.head.divisor = 0; }, "positive"},
  };
  for (const auto& [spoil, cause] : faults) {
    Model model = valid;
    spoil(model);
    EXPECT_TRUE(testing::FailsWith(ValidateModel(model), cause));
  }
}

}  // namespace
}  // namespace hikonv
