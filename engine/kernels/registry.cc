#include "engine/kernels/registry.h"

#include "engine/kernels/reference.h"

namespace hikonv {
namespace {

constexpr KernelEntry kKernels[] = {
    {"reference", Method::kReference, Isa::kScalar, PrepareReference},
};

}  // namespace

std::vector<KernelEntry> UsableKernels(Isa limit) {
  std::vector<KernelEntry> usable;
  for (const KernelEntry& entry : kKernels) {
    if (IsaUsable(entry.isa, limit)) usable.push_back(entry);
  }
  return usable;
}

}  // namespace hikonv
