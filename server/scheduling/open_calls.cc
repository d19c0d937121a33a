#include "server/scheduling/open_calls.h"

namespace hikonv::server {

bool OpenCalls::Add(Member& call) {
  const std::lock_guard lock(mutex_);
  if (!draining_) calls_.emplace(&call, 0);
  return !draining_;
}

void OpenCalls::Remove(Member& call) {
  const std::lock_guard lock(mutex_);
  const auto found = calls_.find(&call);
  if (found == calls_.end()) return;
  ForgetUnsent(found->second);
  calls_.erase(found);
  if (calls_.empty()) emptied_.notify_all();
}

void OpenCalls::MarkUnsent(Member& call, size_t bytes) {
  const std::lock_guard lock(mutex_);
  const auto found = calls_.find(&call);
  if (found == calls_.end()) return;
  while (!unsent_.empty() && unsent_bytes_ + bytes > max_unsent_bytes_) {
    unsent_.begin()->second.call->Abort();
    ForgetUnsent(unsent_.begin()->first);
  }
  found->second = ++last_order_;
  unsent_.emplace(last_order_, Unsent{&call, bytes});
  unsent_bytes_ += bytes;
}

void OpenCalls::ForgetUnsent(uint64_t order) {
  if (const auto entry = unsent_.extract(order)) unsent_bytes_ -= entry.mapped().bytes;
}

void OpenCalls::Drain() {
  const std::lock_guard lock(mutex_);
  draining_ = true;
  for (const auto& [call, order] : calls_) call->Drain();
}

bool OpenCalls::WaitUntilEmpty(TimePoint deadline) {
  std::unique_lock lock(mutex_);
  return emptied_.wait_until(lock, deadline, [this] { return calls_.empty(); });
}

}  // namespace hikonv::server
