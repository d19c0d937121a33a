// Seeded layers, models and inputs, for tests, benchmarks and self-tests.
#ifndef ENGINE_MODEL_SYNTHETIC_H_
#define ENGINE_MODEL_SYNTHETIC_H_

#include <cstdint>
#include <random>
#include <vector>

#include "engine/model/model.h"

namespace hikonv {

// At 4 bits the constant patterns are +7, -7 and -8.
enum class WeightPattern {
  kUniform,
  kBell,  // Mostly small, like trained weights.
  kAllMax,
  kAllNegatedMax,
  kAllMin,
  kMinOrMax,
};
inline constexpr WeightPattern kWeightPatterns[] = {
    WeightPattern::kUniform,       WeightPattern::kBell,   WeightPattern::kAllMax,
    WeightPattern::kAllNegatedMax, WeightPattern::kAllMin, WeightPattern::kMinOrMax};

enum class InputPattern { kUniform, kAllMax, kZeroOrMax };
inline constexpr InputPattern kInputPatterns[] = {InputPattern::kUniform, InputPattern::kAllMax,
                                                  InputPattern::kZeroOrMax};

// Fills the weights and activations of a layer whose other fields are set. The steps fall where
// random inputs put the sums; some channels get a negative gamma and some a zero one.
void FillSyntheticLayer(Layer& layer, WeightPattern pattern, std::mt19937& random);

// Fills every layer and the head of a model whose geometry is set.
void FillSyntheticModel(Model& model, WeightPattern pattern, std::mt19937& random);

// UltraNet's architecture with synthetic parameters. `input` has sides of at least 16.
Model SyntheticUltraNet(WeightPattern pattern, uint32_t seed, Shape input = {160, 320, 3});

std::vector<uint8_t> SyntheticInput(Shape shape, int bits, InputPattern pattern,
                                    std::mt19937& random);

}  // namespace hikonv

#endif  // ENGINE_MODEL_SYNTHETIC_H_
