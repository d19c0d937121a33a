// Chooses a kernel for a layer.
#ifndef ENGINE_KERNELS_SELECTION_H_
#define ENGINE_KERNELS_SELECTION_H_

#include <memory>
#include <string>

#include "absl/strings/string_view.h"
#include "engine/kernels/isa.h"
#include "engine/kernels/kernel.h"
#include "engine/model/model.h"

namespace hikonv {

enum class KernelPolicy {
  kAuto,    // The fastest here, by timing the candidates; HiKonv on a tie.
  kHiKonv,  // Packed multiplication, but for 8-bit inputs and 1x1 layers, which take the fastest.
  kReference,
};

bool AbslParseFlag(absl::string_view text, KernelPolicy* policy, std::string* error);
std::string AbslUnparseFlag(KernelPolicy policy);

struct KernelOptions {
  KernelPolicy policy = KernelPolicy::kAuto;
  Isa max_isa = HostIsa();
};

struct SelectedKernel {
  absl::string_view name;
  std::unique_ptr<LayerKernel> kernel;
};

// Finds a kernel for every valid layer.
SelectedKernel SelectKernel(const Layer& layer, Shape input, const KernelOptions& options);

}  // namespace hikonv

#endif  // ENGINE_KERNELS_SELECTION_H_
