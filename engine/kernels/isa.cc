#include "engine/kernels/isa.h"

namespace hikonv {
namespace {

bool Includes(Isa outer, Isa inner) {
  if (inner == Isa::kScalar || inner == outer) return true;
  return outer != Isa::kNeon && inner < outer;
}

}  // namespace

Isa HostIsa() {
#if defined(__x86_64__)
  // These also check that the operating system saves the wide registers.
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return Isa::kScalar;
  if (!__builtin_cpu_supports("avx512f") || !__builtin_cpu_supports("avx512bw") ||
      !__builtin_cpu_supports("avx512vl")) {
    return Isa::kAvx2;
  }
  return __builtin_cpu_supports("avx512vnni") ? Isa::kAvx512Vnni : Isa::kAvx512;
#elif defined(__aarch64__)
  return Isa::kNeon;
#else
  return Isa::kScalar;
#endif
}

bool IsaUsable(Isa isa, Isa limit) { return Includes(HostIsa(), isa) && Includes(limit, isa); }

absl::string_view IsaName(Isa isa) {
  switch (isa) {
    case Isa::kScalar:
      return "scalar";
    case Isa::kAvx2:
      return "avx2";
    case Isa::kAvx512:
      return "avx512";
    case Isa::kAvx512Vnni:
      return "avx512vnni";
    case Isa::kNeon:
      return "neon";
  }
  return "unknown";
}

bool AbslParseFlag(absl::string_view text, Isa* limit, std::string* error) {
  for (const Isa isa : {Isa::kScalar, Isa::kAvx2, Isa::kAvx512Vnni, Isa::kNeon}) {
    if (text == AbslUnparseFlag(isa)) {
      *limit = isa;
      return true;
    }
  }
  *error = "expected scalar, avx2, avx512 or neon";
  return false;
}

std::string AbslUnparseFlag(Isa limit) {
  return std::string(IsaName(limit == Isa::kAvx512Vnni ? Isa::kAvx512 : limit));
}

}  // namespace hikonv
