// Which CPU kernels may be chosen.
#ifndef ENGINE_KERNELS_OPTIONS_H_
#define ENGINE_KERNELS_OPTIONS_H_

#include <string>

#include "absl/strings/string_view.h"
#include "engine/kernels/isa.h"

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

}  // namespace hikonv

#endif  // ENGINE_KERNELS_OPTIONS_H_
