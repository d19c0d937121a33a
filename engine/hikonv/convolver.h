#ifndef ENGINE_HIKONV_CONVOLVER_H_
#define ENGINE_HIKONV_CONVOLVER_H_

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/types/span.h"
#include "engine/hikonv/plan.h"

namespace hikonv::packing {

// The paper's layer: no padding, stride 1, and a plane a channel.
struct LayerSize {
  int in_channels = 1;
  int height = 1;  // Of the input.
  int width = 1;
  int out_channels = 1;
  int kernel_height = 1;
  int kernel_width = 1;

  int output_height() const { return height - kernel_height + 1; }
  int output_width() const { return width - kernel_width + 1; }
};

// Exact convolutions of 1- to 8-bit values by packed multiplication, on ports of up to 64 bits.
// Whatever could overflow is refused with INVALID_ARGUMENT. Thread-safe.
//
//   auto convolver = Convolver::Create({{32, 32}, Unsigned(4), Unsigned(4)}, Guard::kSequence);
//   convolver->Convolve({11, 9, 7}, {3, 2});  // {33, 49, 39, 14}
class Convolver {
 public:
  // Uses BestPlan. `channels` is the paper's M, for Guard::kLayer.
  static absl::StatusOr<Convolver> Create(const Operands& operands, Guard guard, int channels = 1);

  // Uses the caller's plan, adding up to `accumulations` products before each split.
  static absl::StatusOr<Convolver> Create(const Operands& operands, Plan plan,
                                          int accumulations = 1);

  Plan plan() const { return plan_; }

  // The full convolution of sequences of any lengths: input.size() + kernel.size() - 1 sums.
  absl::StatusOr<std::vector<int32_t>> Convolve(absl::Span<const int16_t> input,
                                                absl::Span<const int16_t> kernel) const;

  // The cross-correlation of input[in channel][row][column] with
  // weights[out channel][in channel][row][column], as sums[out channel][row][column].
  absl::StatusOr<std::vector<int32_t>> Correlate(const LayerSize& size,
                                                 absl::Span<const int16_t> input,
                                                 absl::Span<const int16_t> weights) const;

 private:
  Convolver(const Operands& operands, Plan plan, int accumulations)
      : operands_(operands), plan_(plan), accumulations_(accumulations) {}

  Operands operands_;
  Plan plan_;
  int accumulations_;
};

}  // namespace hikonv::packing

#endif  // ENGINE_HIKONV_CONVOLVER_H_
