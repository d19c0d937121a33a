#include "engine/kernels/reference.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace hikonv {
namespace {

class ReferenceKernel final : public LayerKernel {
 public:
  ReferenceKernel(Layer layer, Shape input) : layer_(std::move(layer)), input_(input) {}

  void Run(const uint8_t* input, uint8_t* output, RowRange rows, uint8_t*) const override {
    const Shape shape = layer_.OutputShape(input_);
    for (int y = rows.begin; y < rows.end; ++y) {
      for (int x = 0; x < shape.width; ++x) {
        for (int channel = 0; channel < shape.channels; ++channel) {
          const size_t index =
              (static_cast<size_t>(y) * shape.width + x) * shape.channels + channel;
          if (layer_.emits_sums()) {
            const int32_t sum = Sum(input, y, x, channel);
            std::memcpy(output + index * sizeof(sum), &sum, sizeof(sum));
          } else {
            output[index] = PooledLevel(input, y, x, channel);
          }
        }
      }
    }
  }

 private:
  int32_t Sum(const uint8_t* input, int y, int x, int channel) const {
    const int size = layer_.kernel_size;
    const int channels = input_.channels;
    int32_t sum = 0;
    for (int tap_y = 0; tap_y < size; ++tap_y) {
      for (int tap_x = 0; tap_x < size; ++tap_x) {
        const int row = y + tap_y - size / 2;
        const int column = x + tap_x - size / 2;
        if (row < 0 || row >= input_.height || column < 0 || column >= input_.width) continue;
        const uint8_t* values = input + (row * input_.width + column) * channels;
        const int8_t* weights =
            layer_.weights.data() + ((channel * size + tap_y) * size + tap_x) * channels;
        for (int i = 0; i < channels; ++i) sum += values[i] * weights[i];
      }
    }
    return sum;
  }

  // Activates before pooling, as the network is defined; the tuned kernels do the reverse.
  int PooledLevel(const uint8_t* input, int y, int x, int channel) const {
    const int window = layer_.pool ? 2 : 1;
    int level = 0;
    for (int dy = 0; dy < window; ++dy) {
      for (int dx = 0; dx < window; ++dx) {
        const int32_t sum = Sum(input, y * window + dy, x * window + dx, channel);
        level = std::max(level, layer_.activations[channel].Level(sum));
      }
    }
    return level;
  }

  Layer layer_;
  Shape input_;
};

}  // namespace

std::unique_ptr<LayerKernel> PrepareReference(const Layer& layer, Shape input) {
  return std::make_unique<ReferenceKernel>(layer, input);
}

std::vector<uint8_t> ReferenceLayer(const Layer& layer, Shape shape,
                                    absl::Span<const uint8_t> input) {
  std::vector<uint8_t> output(layer.OutputBytes(shape));
  ReferenceKernel(layer, shape)
      .Run(input.data(), output.data(), {0, layer.OutputShape(shape).height}, nullptr);
  return output;
}

std::vector<std::vector<uint8_t>> ReferenceNetwork(const Model& model,
                                                   absl::Span<const uint8_t> input) {
  std::vector<std::vector<uint8_t>> outputs;
  for (int i = 0; i < model.layer_count(); ++i) {
    outputs.push_back(ReferenceLayer(model.layers[i], model.LayerInput(i), input));
    input = outputs.back();
  }
  return outputs;
}

}  // namespace hikonv
