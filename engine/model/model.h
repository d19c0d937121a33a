// The description of a quantized network: a chain of integer convolutions and a detection head.
#ifndef ENGINE_MODEL_MODEL_H_
#define ENGINE_MODEL_MODEL_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/status.h"

namespace hikonv {

// A dense height x width x channels tensor, channels innermost.
struct Shape {
  int height = 0;
  int width = 0;
  int channels = 0;

  size_t size() const { return static_cast<size_t>(height) * width * channels; }
  bool operator==(const Shape&) const = default;
};

// One output channel's monotone step function from an integer sum to a level.
struct Activation {
  // True if the level falls as the sum rises, as it does after a negative batch-norm gamma.
  bool descending = false;
  // 2^output_bits - 1 values in non-decreasing order. The level is how many of them are at most
  // the sum or, if descending, at most its negation.
  std::vector<int32_t> thresholds;

  int Level(int32_t sum) const;
  bool operator==(const Activation&) const = default;
};

// A stride-1, zero-padded cross-correlation, then activation, then optional 2x2 max-pooling.
// Inputs and outputs are unsigned, a byte a value, but the last layer gives its int32 sums.
struct Layer {
  std::string name;
  int in_channels = 0;
  int out_channels = 0;
  int kernel_size = 3;  // 1, 3, 5 or 7.
  int input_bits = 4;
  int weight_bits = 4;                  // Two's complement.
  int output_bits = 4;                  // 0 on the last layer, which has no activation.
  bool pool = false;                    // Drops an odd last row or column.
  std::vector<int8_t> weights;          // [out_channels][kernel row][kernel column][in_channels]
  std::vector<Activation> activations;  // One an output channel; none on the last layer.

  bool emits_sums() const { return output_bits == 0; }
  int max_input() const { return (1 << input_bits) - 1; }
  int weights_per_channel() const { return kernel_size * kernel_size * in_channels; }
  Shape OutputShape(Shape input) const;
  size_t OutputBytes(Shape input) const;
  bool operator==(const Layer&) const = default;
};

// How the last layer's sums become boxes. Channel 6a + k is x, y, width, height, objectness or
// an unused value of anchor a, as `sum / divisor + bias`.
struct Head {
  static constexpr int kChannelsPerAnchor = 6;

  double divisor = 105;
  double anchor_width = 20;  // In pixels of the network's input.
  double anchor_height = 20;
  std::vector<float> bias;

  bool operator==(const Head&) const = default;
};

struct Model {
  std::string name;
  Shape input{160, 320, 3};  // 8-bit BGR.
  std::vector<Layer> layers;
  Head head;

  int layer_count() const { return static_cast<int>(layers.size()); }
  Shape LayerInput(int index) const;
  Shape OutputShape() const { return LayerInput(layer_count()); }
  size_t LayerInputBytes(int index) const { return LayerInput(index).size(); }
  size_t LayerOutputBytes(int index) const { return layers[index].OutputBytes(LayerInput(index)); }
  int64_t LayerMacs(int index) const;
  bool operator==(const Model&) const = default;
};

// The least and greatest sum that any input can give an output channel.
struct SumRange {
  int64_t low = 0;
  int64_t high = 0;
};
SumRange ChannelSumRange(const Layer& layer, int channel);

// Checks everything that kernels and backends assume, and names the first thing that is wrong.
absl::Status ValidateLayer(const Layer& layer, Shape input);
absl::Status ValidateModel(const Model& model);

}  // namespace hikonv

#endif  // ENGINE_MODEL_MODEL_H_
