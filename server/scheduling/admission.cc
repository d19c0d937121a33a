#include "server/scheduling/admission.h"

namespace hikonv::server {

Load Admission::admitted() const {
  const std::lock_guard lock(mutex_);
  return {used_.images, used_.bytes + outsize_bytes_};
}

std::optional<Overload> Admission::Admit(Load load) {
  const std::lock_guard lock(mutex_);
  if (used_.images + load.images > limit_.images) return Overload::kQueue;
  if (load.bytes > limit_.bytes) {
    if (outsize_bytes_ != 0) return Overload::kMemory;
    outsize_bytes_ = load.bytes;
  } else {
    if (used_.bytes + load.bytes > limit_.bytes) return Overload::kMemory;
    used_.bytes += load.bytes;
  }
  used_.images += load.images;
  return std::nullopt;
}

void Admission::Release(Load load) {
  const std::lock_guard lock(mutex_);
  used_.images -= load.images;
  (load.bytes > limit_.bytes ? outsize_bytes_ : used_.bytes) -= load.bytes;
}

}  // namespace hikonv::server
