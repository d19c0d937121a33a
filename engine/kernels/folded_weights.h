#ifndef ENGINE_KERNELS_FOLDED_WEIGHTS_H_
#define ENGINE_KERNELS_FOLDED_WEIGHTS_H_

#include "engine/model/model.h"

namespace hikonv {

// A view of a layer's weights in which descending channels are negated. Every activation then
// rises with its sum, so a kernel can pool the sums and activate a quarter as many values.
// Negation can give +8 at 4 bits and +128 at 8.
class FoldedWeights {
 public:
  explicit FoldedWeights(const Layer& layer) : layer_(layer) {}

  // Zero for channels past the layer's and columns outside its kernel, which tiles pad with.
  int at(int out_channel, int row, int column, int in_channel) const;

  int max_magnitude() const;
  SumRange Range(int out_channel) const;

  // The greatest distance between two sums of one output channel.
  int64_t widest_span() const;

 private:
  bool Negated(int out_channel) const;

  const Layer& layer_;
};

}  // namespace hikonv

#endif  // ENGINE_KERNELS_FOLDED_WEIGHTS_H_
