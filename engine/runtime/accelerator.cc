#include "engine/runtime/accelerator.h"

#include <utility>

namespace hikonv {

Accelerator::Accelerator(std::unique_ptr<Backend> backend, const Options& options)
    : backend_(std::move(backend)), options_(options) {
  std::unique_lock lock(mutex_);
  Probe(lock);
  watcher_ = std::thread([this] { Watch(); });
}

Accelerator::~Accelerator() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_one();
  watcher_.join();
}

void Accelerator::ReportFailedJob(const absl::Status& cause, int frames) {
  const std::lock_guard lock(mutex_);
  SetAside(absl::IsDeadlineExceeded(cause) ? AcceleratorFailure::kTimeout
                                           : AcceleratorFailure::kDeviceError,
           cause, frames);
  changed_.notify_one();
}

void Accelerator::SetAside(AcceleratorFailure failure, const absl::Status& cause, int frames) {
  in_service_ = false;
  ++failures_;
  next_probe_ = std::chrono::steady_clock::now() + options_.retry_interval;
  if (options_.observer != nullptr) options_.observer->OnFailure(failure, cause, frames);
}

void Accelerator::Probe(std::unique_lock<std::mutex>& lock) {
  const int64_t failures_before = failures_;
  lock.unlock();
  const absl::Status status = backend_->Probe();
  lock.lock();
  if (!status.ok()) return SetAside(AcceleratorFailure::kSelfTest, status, /*frames=*/0);
  // A job that failed meanwhile is newer evidence than the test.
  if (failures_ != failures_before) return;
  next_probe_ = std::chrono::steady_clock::now() + options_.self_test_interval;
  if (!in_service_.exchange(true) && options_.observer != nullptr) options_.observer->OnInService();
}

void Accelerator::Watch() {
  std::unique_lock lock(mutex_);
  while (!stopping_) {
    const auto due = next_probe_;
    if (std::chrono::steady_clock::now() >= due) {
      Probe(lock);
    } else {
      changed_.wait_until(lock, due);
    }
  }
}

}  // namespace hikonv
