// How many low-bit values fit each operand of a multiplier, and how far apart they must stand.
// The paper's symbols: p and q are the input's and weight's bits, N and K how many of each an
// operand holds, and S the bits from one to the next. docs/packing.md explains the method.
#ifndef ENGINE_HIKONV_PLAN_H_
#define ENGINE_HIKONV_PLAN_H_

#include <algorithm>
#include <bit>
#include <cstdint>
#include <optional>

namespace hikonv::packing {

// The values that an input or a weight can take.
struct Format {
  int bits = 4;
  bool is_signed = false;  // Two's complement, so a signed bit is -1 or 0.

  constexpr int min() const { return is_signed ? -(1 << (bits - 1)) : 0; }
  constexpr int max() const { return min() + (1 << bits) - 1; }
};

constexpr Format Unsigned(int bits) { return {bits, false}; }
constexpr Format Signed(int bits) { return {bits, true}; }

struct Multiplier {
  int input_port_bits = 32;
  int weight_port_bits = 32;
  // True if both ports are always two's complement, as on a DSP48E2 or in vpmaddwd, which costs
  // unsigned values a bit. Otherwise each port is signed just when its values are.
  bool signed_ports = false;
};

// What is multiplied, and on what.
struct Operands {
  Multiplier multiplier;
  Format input;
  Format weight;
};

// What is added up before a product is split, which sets the guard bits.
enum class Guard {
  kSingle,    // Nothing.
  kSequence,  // The overlapping ends of neighbouring products, in a 1-D convolution.
  kLayer,     // The products of several channels.
};

struct Plan {
  int inputs = 1;      // N
  int weights = 1;     // K
  int slice_bits = 0;  // S

  constexpr int slices() const { return inputs + weights - 1; }
  // The multiplications and additions that one wide multiplication stands for.
  constexpr int operations() const { return inputs * weights + (inputs - 1) * (weights - 1); }
  constexpr bool operator==(const Plan&) const = default;
};

// The least and greatest product of one input and one weight.
struct ProductRange {
  int low = 0;
  int high = 0;
};

constexpr ProductRange ProductRangeOf(Format input, Format weight) {
  return {std::min(input.min() * weight.max(), input.max() * weight.min()),
          std::max(input.min() * weight.min(), input.max() * weight.max())};
}

// The port width that `count` packed values need. The paper leaves out the last bit: negative
// values borrow from the slice above, which takes the top one past its own minimum.
constexpr int PackedBits(Format format, int count, int slice_bits, bool signed_port) {
  const bool extra_bit = format.is_signed ? count > 1 : signed_port;
  return format.bits + (count - 1) * slice_bits + (extra_bit ? 1 : 0);
}

constexpr bool FitsPorts(const Operands& operands, Plan plan) {
  const Multiplier& ports = operands.multiplier;
  return PackedBits(operands.input, plan.inputs, plan.slice_bits, ports.signed_ports) <=
             ports.input_port_bits &&
         PackedBits(operands.weight, plan.weights, plan.slice_bits, ports.signed_ports) <=
             ports.weight_port_bits;
}

// The most products of one input and one weight that meet in a slice. Only kLayer has `channels`.
constexpr int64_t TermsPerSlice(Plan plan, Guard guard, int channels = 1) {
  if (guard == Guard::kSequence) return plan.weights;
  return int64_t{std::min(plan.inputs, plan.weights)} * (guard == Guard::kLayer ? channels : 1);
}

// The paper's S: the bits of one product, and guard bits for a sum of `terms` of them.
constexpr int SliceBits(Format input, Format weight, int64_t terms) {
  const bool binary = input.bits == 1 || weight.bits == 1;
  return input.bits + weight.bits - (binary ? 1 : 0) +
         static_cast<int>(std::bit_width(static_cast<uint64_t>(terms - 1)));
}

// The plan with the most operations, and of those the most inputs, by the paper's guard bits.
// Empty if not even one value fits each port.
constexpr std::optional<Plan> BestPlan(const Operands& operands, Guard guard, int channels = 1) {
  const auto plan_for = [&](int inputs, int weights) {
    Plan plan{inputs, weights};
    plan.slice_bits =
        SliceBits(operands.input, operands.weight, TermsPerSlice(plan, guard, channels));
    return plan;
  };
  std::optional<Plan> best;
  for (int inputs = 1; FitsPorts(operands, plan_for(inputs, 1)); ++inputs) {
    for (int weights = 1; FitsPorts(operands, plan_for(inputs, weights)); ++weights) {
      const Plan plan = plan_for(inputs, weights);
      if (!best || plan.operations() >= best->operations()) best = plan;
    }
  }
  return best;
}

// The plan for a chosen N and K with the widest slices that the ports allow, which is the one that
// accumulates longest. Its slices have 0 bits if the values do not fit at all.
constexpr Plan WidestPlan(const Operands& operands, int inputs, int weights) {
  const Multiplier& ports = operands.multiplier;
  Plan plan{inputs, weights, ports.input_port_bits + ports.weight_port_bits};
  while (plan.slice_bits > 0 && !FitsPorts(operands, plan)) --plan.slice_bits;
  return plan;
}

// How many products of one input and one weight a slice can sum, whatever their values. A sum's
// range need not be centred on zero, since Split takes its lower end.
constexpr int64_t SliceCapacity(Format input, Format weight, int slice_bits) {
  const ProductRange range = ProductRangeOf(input, weight);
  return ((int64_t{1} << std::min(slice_bits, 62)) - 1) / (range.high - range.low);
}

// How many wide products can be added before a split, whatever their values; 0 if even one could
// overflow. Known weights allow more. The accumulator must also have room for the top slice.
constexpr int64_t MaxAccumulations(const Operands& operands, Plan plan) {
  return SliceCapacity(operands.input, operands.weight, plan.slice_bits) /
         TermsPerSlice(plan, Guard::kSingle);
}

}  // namespace hikonv::packing

#endif  // ENGINE_HIKONV_PLAN_H_
