// Kernels for plain ARMv8.0 NEON, with no dot product, ordered for the in-order Cortex-A53.
#ifndef ENGINE_KERNELS_NEON_PREPARE_H_
#define ENGINE_KERNELS_NEON_PREPARE_H_

#include <memory>

#include "engine/kernels/kernel.h"
#include "engine/model/model.h"

namespace hikonv::neon {

// Takes 3x3 layers of inputs and weights of up to 5 bits.
std::unique_ptr<LayerKernel> PrepareHiKonv(const Layer& layer, Shape input);

// Takes 1x1 and 3x3 layers whose sums span at most 16 bits, as UltraNet's first and last always do.
std::unique_ptr<LayerKernel> PrepareDirect(const Layer& layer, Shape input);

}  // namespace hikonv::neon

#endif  // ENGINE_KERNELS_NEON_PREPARE_H_
