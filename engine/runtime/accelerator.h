#ifndef ENGINE_RUNTIME_ACCELERATOR_H_
#define ENGINE_RUNTIME_ACCELERATOR_H_

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <thread>

#include "absl/status/status.h"
#include "engine/runtime/backend.h"

namespace hikonv {

enum class AcceleratorFailure { kTimeout, kDeviceError, kSelfTest };

// Called from any thread, one call at a time. It must not call the Accelerator.
class AcceleratorObserver {
 public:
  virtual ~AcceleratorObserver() = default;

  // It passed a self-test, and takes work from now on.
  virtual void OnInService() = 0;

  // It is set aside, or stays so. The failed job's frames are redone on the CPU.
  virtual void OnFailure(AcceleratorFailure failure, const absl::Status& cause, int frames) = 0;
};

// A backend and whether it can be trusted. After any failure it is set aside, and it is probed
// until it passes. One serves every executor that uses the device, and must outlive them.
class Accelerator {
 public:
  struct Options {
    std::chrono::milliseconds retry_interval{5'000};
    // Wrong results raise no error, so a device in service is tested too.
    std::chrono::milliseconds self_test_interval{60'000};
    AcceleratorObserver* observer = nullptr;  // May be null.
  };

  // Runs the first self-test before it returns.
  Accelerator(std::unique_ptr<Backend> backend, const Options& options);
  ~Accelerator();

  Backend& backend() const { return *backend_; }
  bool in_service() const { return in_service_; }

  void ReportFailedJob(const absl::Status& cause, int frames);

 private:
  void Probe(std::unique_lock<std::mutex>& lock);
  void Watch();
  void SetAside(AcceleratorFailure failure, const absl::Status& cause, int frames);

  const std::unique_ptr<Backend> backend_;
  const Options options_;

  std::mutex mutex_;  // Guards the fields from in_service_, for writing, to stopping_.
  std::atomic<bool> in_service_{false};
  int64_t failures_ = 0;
  std::chrono::steady_clock::time_point next_probe_;
  bool stopping_ = false;
  std::condition_variable changed_;

  std::thread watcher_;
};

}  // namespace hikonv

#endif  // ENGINE_RUNTIME_ACCELERATOR_H_
