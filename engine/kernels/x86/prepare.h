// Packs a layer for each x86 method. Each returns null for a layer that it cannot run exactly.
#ifndef ENGINE_KERNELS_X86_PREPARE_H_
#define ENGINE_KERNELS_X86_PREPARE_H_

#include <memory>

#include "engine/kernels/kernel.h"
#include "engine/kernels/x86/target.h"
#include "engine/model/model.h"

namespace hikonv::x86 {

// 3x3 layers with inputs of up to 4 bits and weights within 15.
std::unique_ptr<LayerKernel> PrepareHiKonv(const Target& target, const Layer& layer, Shape input);

// Any layer whose byte products the instruction set can add without saturating.
std::unique_ptr<LayerKernel> PrepareDirect(const Target& target, const Layer& layer, Shape input);

// A pooled 3x3 layer on three channels: the first of a network.
std::unique_ptr<LayerKernel> PrepareStem(const Target& target, const Layer& layer, Shape input);

// 3x3 layers with inputs of up to 4 bits and weights within 14.
std::unique_ptr<LayerKernel> PrepareWinograd(const Target& target, const Layer& layer, Shape input);

// One of the above for one target, as the registry holds it.
template <auto Prepare, const Target& kTarget>
std::unique_ptr<LayerKernel> For(const Layer& layer, Shape input) {
  return Prepare(kTarget, layer, input);
}

}  // namespace hikonv::x86

#endif  // ENGINE_KERNELS_X86_PREPARE_H_
