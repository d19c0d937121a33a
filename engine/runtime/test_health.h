// For tests: what an Accelerator has reported, and a way to wait for more.
#ifndef ENGINE_RUNTIME_TEST_HEALTH_H_
#define ENGINE_RUNTIME_TEST_HEALTH_H_

#include <atomic>
#include <chrono>
#include <thread>

#include "absl/functional/function_ref.h"
#include "engine/runtime/accelerator.h"

namespace hikonv::testing {

struct HealthRecord final : AcceleratorObserver {
  void OnInService() override { ++returns; }
  void OnFailure(AcceleratorFailure failure, const absl::Status&, int frames) override {
    redone_frames += frames;
    ++failures[static_cast<int>(failure)];
  }
  int Count(AcceleratorFailure failure) const { return failures[static_cast<int>(failure)]; }

  std::atomic<int> returns{0};
  std::atomic<int> redone_frames{0};
  std::atomic<int> failures[3] = {};
};

// False if it has not come true within a minute.
inline bool Eventually(absl::FunctionRef<bool()> condition) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(1);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  return true;
}

}  // namespace hikonv::testing

#endif  // ENGINE_RUNTIME_TEST_HEALTH_H_
