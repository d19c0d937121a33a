#ifndef ENGINE_KERNELS_X86_MAKE_TARGET_H_
#define ENGINE_KERNELS_X86_MAKE_TARGET_H_

#include "engine/kernels/x86/direct_loop.h"
#include "engine/kernels/x86/hikonv_loop.h"
#include "engine/kernels/x86/stem_loop.h"
#include "engine/kernels/x86/target.h"
#include "engine/kernels/x86/winograd_loop.h"

namespace hikonv::x86 {

// Every loop, compiled for one instruction set.
template <typename Ops>
constexpr Target MakeTarget() {
  return {.vector_bytes = Ops::kBytes,
          .has_vnni = Ops::kHasVnni,
          .hikonv = HiKonvLoop<Ops, WordTotals<Ops>>::Run,
          .hikonv_wide = HiKonvLoop<Ops, WideTotals<Ops>>::Run,
          .direct = DirectLoop<Ops>::Run,
          .stem = StemLoop<Ops>::Run,
          .winograd = WinogradLoop<Ops>::Run};
}

}  // namespace hikonv::x86

#endif  // ENGINE_KERNELS_X86_MAKE_TARGET_H_
