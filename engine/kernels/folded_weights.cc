#include "engine/kernels/folded_weights.h"

#include <algorithm>
#include <cstdlib>

namespace hikonv {

bool FoldedWeights::Negated(int out_channel) const {
  return !layer_.emits_sums() && layer_.activations[out_channel].descending;
}

int FoldedWeights::at(int out_channel, int row, int column, int in_channel) const {
  const int size = layer_.kernel_size;
  if (out_channel >= layer_.out_channels || in_channel >= layer_.in_channels || column < 0 ||
      column >= size) {
    return 0;
  }
  const size_t tap = (static_cast<size_t>(out_channel) * size + row) * size + column;
  const int weight = layer_.weights[tap * layer_.in_channels + in_channel];
  return Negated(out_channel) ? -weight : weight;
}

int FoldedWeights::max_magnitude() const {
  int magnitude = 0;
  for (const int weight : layer_.weights) magnitude = std::max(magnitude, std::abs(weight));
  return magnitude;
}

SumRange FoldedWeights::Range(int out_channel) const {
  if (out_channel >= layer_.out_channels) return {};
  const SumRange range = ChannelSumRange(layer_, out_channel);
  return Negated(out_channel) ? SumRange{-range.high, -range.low} : range;
}

int64_t FoldedWeights::widest_span() const {
  int64_t widest = 0;
  for (int channel = 0; channel < layer_.out_channels; ++channel) {
    const SumRange range = Range(channel);
    widest = std::max(widest, range.high - range.low);
  }
  return widest;
}

}  // namespace hikonv
