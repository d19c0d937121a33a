#include "engine/kernels/activation_table.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "engine/kernels/folded_weights.h"

namespace hikonv {
namespace {

struct Interval {
  double low = -std::numeric_limits<double>::infinity();
  double high = std::numeric_limits<double>::infinity();
};

// The offsets with which a line of slope `scale` crosses each level between the right two sums.
Interval FeasibleOffsets(absl::Span<const int32_t> thresholds, SumRange range, double scale) {
  Interval offsets;
  double level = 1;
  for (const int64_t threshold : thresholds) {
    if (threshold <= range.high) {
      offsets.low = std::max(offsets.low, level - scale * std::max(threshold, range.low));
    }
    if (threshold > range.low) {
      offsets.high = std::min(offsets.high, level - scale * std::min(threshold - 1, range.high));
    }
    ++level;
  }
  return offsets;
}

// The width of the feasible interval is concave in the slope. Past half a level, a gentler slope
// is worth more than more room, as it keeps the line within what converts to an integer.
double RoomiestScale(absl::Span<const int32_t> thresholds, SumRange range) {
  constexpr int kIterations = 90;  // Narrows the search to the precision of a double.
  const auto room = [&](double scale) {
    const Interval offsets = FeasibleOffsets(thresholds, range, scale);
    return std::min(offsets.high - offsets.low, 0.5);
  };
  double low = 0;
  double high = thresholds.size() + 1.0;
  for (int i = 0; i < kIterations; ++i) {
    const double third = (high - low) / 3;
    if (room(low + third) < room(high - third)) {
      low += third;
    } else {
      high -= third;
    }
  }
  return high;
}

int CountReached(absl::Span<const int32_t> thresholds, int64_t sum) {
  return std::upper_bound(thresholds.begin(), thresholds.end(), sum) - thresholds.begin();
}

// Both functions are monotone, so agreeing at the range's ends and on both sides of every step
// is agreeing everywhere.
bool Agrees(AffineActivation line, absl::Span<const int32_t> thresholds, SumRange range) {
  constexpr float kConvertible = 1 << 30;
  const auto agrees_at = [&](int64_t sum) {
    sum = std::clamp(sum, range.low, range.high);
    const float value = std::fma(static_cast<float>(sum), line.scale, line.offset);
    return std::abs(value) < kConvertible &&
           std::clamp<int>(value, 0, thresholds.size()) == CountReached(thresholds, sum);
  };
  return agrees_at(range.low) && agrees_at(range.high) &&
         std::ranges::all_of(thresholds,
                             [&](int64_t step) { return agrees_at(step - 1) && agrees_at(step); });
}

}  // namespace

std::optional<AffineActivation> FitAffineActivation(absl::Span<const int32_t> thresholds,
                                                    SumRange range) {
  const int lowest_level = CountReached(thresholds, range.low);
  if (lowest_level == CountReached(thresholds, range.high)) {
    return AffineActivation{0, static_cast<float>(lowest_level)};
  }
  const auto scale = static_cast<float>(RoomiestScale(thresholds, range));
  const Interval offsets = FeasibleOffsets(thresholds, range, scale);
  const AffineActivation line{scale, static_cast<float>((offsets.low + offsets.high) / 2)};
  if (!Agrees(line, thresholds, range)) return std::nullopt;
  return line;
}

ActivationTable::ActivationTable(const Layer& layer, int padded_channels, SumEncoding encoding)
    : max_level((1 << layer.output_bits) - 1),
      origins(padded_channels),
      scales(padded_channels),
      offsets(padded_channels) {
  if (encoding == SumEncoding::kAboveLeast) {
    for (int channel = 0; channel < layer.out_channels; ++channel) {
      origins[channel] = FoldedWeights(layer).Range(channel).low;
    }
  }
  if (layer.emits_sums()) return;
  thresholds.assign(static_cast<size_t>(max_level) * padded_channels,
                    std::numeric_limits<int32_t>::max());
  bool all_fit = true;
  std::vector<int32_t> steps(max_level);
  for (int channel = 0; channel < layer.out_channels; ++channel) {
    const SumRange range = FoldedWeights(layer).Range(channel);
    const int64_t origin = origins[channel];
    for (int i = 0; i < max_level; ++i) {
      const int64_t threshold = layer.activations[channel].thresholds[i];
      steps[i] = std::clamp(threshold, range.low, range.high + 1) - origin;
      thresholds[static_cast<size_t>(i) * padded_channels + channel] = steps[i];
    }
    if (const auto line = FitAffineActivation(steps, {range.low - origin, range.high - origin})) {
      scales[channel] = line->scale;
      offsets[channel] = line->offset;
    } else {
      all_fit = false;
    }
  }
  if (all_fit) thresholds = std::vector<int32_t>();
}

}  // namespace hikonv
