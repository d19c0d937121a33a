#include "engine/model/synthetic.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "engine/model/batch_norm.h"

namespace hikonv {
namespace {

int SyntheticWeight(WeightPattern pattern, int bits, std::mt19937& random) {
  const int min = -(1 << (bits - 1));
  const int max = -min - 1;
  std::uniform_int_distribution<int> uniform(min, max);
  switch (pattern) {
    case WeightPattern::kUniform:
      return uniform(random);
    case WeightPattern::kBell: {
      const double value = std::normal_distribution<double>(0, -min / 3.0)(random);
      return std::clamp(static_cast<int>(std::lrint(value)), min, max);
    }
    case WeightPattern::kAllMax:
      return max;
    case WeightPattern::kAllNegatedMax:
      return -max;
    case WeightPattern::kAllMin:
      return min;
    case WeightPattern::kMinOrMax:
      return random() % 2 == 0 ? min : max;
  }
  return 0;
}

// The statistics of the channel's sums under uniform inputs, with a random gain and shift.
BatchNorm SyntheticNorm(const Layer& layer, int channel, std::mt19937& random) {
  const int count = layer.weights_per_channel();
  const double input_variance = layer.max_input() * (layer.max_input() + 2.0) / 12;
  BatchNorm norm{.variance = 0};
  for (int i = 0; i < count; ++i) {
    const int weight = layer.weights[static_cast<size_t>(channel) * count + i];
    norm.mean += weight * layer.max_input() / 2.0;
    norm.variance += weight * weight * input_variance;
  }
  norm.beta = std::uniform_real_distribution<double>(0.2, 0.7)(random);
  norm.gamma = std::uniform_real_distribution<double>(0.02, 0.4)(random);
  const uint32_t kind = random() % 16;
  if (kind < 4) norm.gamma = -norm.gamma;
  if (kind == 4) norm.gamma = 0;
  return norm;
}

}  // namespace

void FillSyntheticLayer(Layer& layer, WeightPattern pattern, std::mt19937& random) {
  layer.weights.resize(static_cast<size_t>(layer.out_channels) * layer.weights_per_channel());
  for (int8_t& weight : layer.weights) {
    weight = static_cast<int8_t>(SyntheticWeight(pattern, layer.weight_bits, random));
  }
  layer.activations.clear();
  if (layer.emits_sums()) return;
  for (int channel = 0; channel < layer.out_channels; ++channel) {
    layer.activations.push_back(FoldBatchNorm(SyntheticNorm(layer, channel, random), /*divisor=*/1,
                                              layer.output_bits, ChannelSumRange(layer, channel)));
  }
}

void FillSyntheticModel(Model& model, WeightPattern pattern, std::mt19937& random) {
  for (Layer& layer : model.layers) FillSyntheticLayer(layer, pattern, random);
  const Layer& last = model.layers.back();
  // Keeps the head's logits small, so that boxes are finite and differ from frame to frame.
  model.head.divisor = (1 << (last.weight_bits - 1)) * last.max_input() * 8.0;
  model.head.bias.resize(last.out_channels);
  for (float& bias : model.head.bias) bias = std::uniform_real_distribution<float>(-1, 1)(random);
}

Model SyntheticUltraNet(WeightPattern pattern, uint32_t seed, Shape input) {
  Model model{.name = "synthetic", .input = input};
  int channels = input.channels;
  for (const int width : {16, 32, 64, 64, 64, 64, 64, 64, 36}) {
    const int index = model.layer_count();
    const bool is_head = index == 8;
    model.layers.push_back({.name = absl::StrCat("conv", index),
                            .in_channels = channels,
                            .out_channels = width,
                            .kernel_size = is_head ? 1 : 3,
                            .input_bits = index == 0 ? 8 : 4,
                            .output_bits = is_head ? 0 : 4,
                            .pool = index < 4});
    channels = width;
  }
  std::mt19937 random(seed);
  FillSyntheticModel(model, pattern, random);
  return model;
}

std::vector<uint8_t> SyntheticInput(Shape shape, int bits, InputPattern pattern,
                                    std::mt19937& random) {
  const uint32_t max = (1U << bits) - 1;
  std::vector<uint8_t> values(shape.size(), max);
  if (pattern == InputPattern::kAllMax) return values;
  for (uint8_t& value : values) {
    value = pattern == InputPattern::kUniform ? random() & max : random() % 2 * max;
  }
  return values;
}

}  // namespace hikonv
