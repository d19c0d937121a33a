// Which vector instructions the kernels may use.
#ifndef ENGINE_KERNELS_ISA_H_
#define ENGINE_KERNELS_ISA_H_

#include <string>

#include "absl/strings/string_view.h"

namespace hikonv {

enum class Isa {
  kScalar,
  kAvx2,        // With FMA.
  kAvx512,      // F, BW and VL.
  kAvx512Vnni,  // Shares the name "avx512" as a limit, which allows it.
  kNeon,
};

// The best instruction set that this CPU and its operating system support.
Isa HostIsa();

// Whether code for `isa` runs on this CPU without going past `limit`. A limit from another
// architecture allows only scalar code.
bool IsaUsable(Isa isa, Isa limit);

absl::string_view IsaName(Isa isa);

// Reads and writes a limit: scalar, avx2, avx512 or neon.
bool AbslParseFlag(absl::string_view text, Isa* limit, std::string* error);
std::string AbslUnparseFlag(Isa limit);

}  // namespace hikonv

#endif  // ENGINE_KERNELS_ISA_H_
