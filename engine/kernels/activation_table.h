// A layer's activations in the forms that vector kernels evaluate.
#ifndef ENGINE_KERNELS_ACTIVATION_TABLE_H_
#define ENGINE_KERNELS_ACTIVATION_TABLE_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "absl/types/span.h"
#include "engine/model/model.h"

namespace hikonv {

// level = clamp(trunc(fma(float(sum), scale, offset)), 0, max_level), with a fused multiply-add.
struct AffineActivation {
  float scale = 0;
  float offset = 0;
};

// The line that counts `thresholds` exactly for every sum in `range`, if one is found.
std::optional<AffineActivation> FitAffineActivation(absl::Span<const int32_t> thresholds,
                                                    SumRange range);

// What a kernel's accumulator holds for a channel, given the sum of its FoldedWeights.
enum class SumEncoding {
  kSigned,      // The sum.
  kAboveLeast,  // The sum minus the least it can be, which may fit unsigned 16-bit lanes.
};

struct ActivationTable {
  // Channels from the layer's count up to `padded_channels` give level 0.
  ActivationTable(const Layer& layer, int padded_channels, SumEncoding encoding);

  // Whether a line fits every channel. If not, `thresholds` is filled and must be used.
  bool affine() const { return thresholds.empty(); }

  int max_level = 0;
  std::vector<int32_t> origins;  // What to add to an accumulator to get the sum.
  std::vector<float> scales;
  std::vector<float> offsets;
  std::vector<int32_t> thresholds;  // [max_level][padded_channels]
};

}  // namespace hikonv

#endif  // ENGINE_KERNELS_ACTIVATION_TABLE_H_
