#include "server/scheduling/alarm_clock.h"

#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>

namespace hikonv::server {
namespace {

class SteadyAlarmClock final : public AlarmClock {
 public:
  ~SteadyAlarmClock() override {
    {
      const std::lock_guard lock(mutex_);
      stopping_ = true;
    }
    changed_.notify_one();
    if (thread_.joinable()) thread_.join();
  }

  TimePoint Now() const override { return Clock::now(); }

  void SetAlarm(TimePoint when, std::function<void()> ring) override {
    const std::lock_guard lock(mutex_);
    if (!ring_ || when < when_) changed_.notify_one();
    when_ = when;
    ring_ = std::move(ring);
    if (!thread_.joinable()) thread_ = std::thread([this] { Watch(); });
  }

 private:
  void Watch() {
    std::unique_lock lock(mutex_);
    while (!stopping_) {
      if (!ring_) {
        changed_.wait(lock);
      } else if (const TimePoint when = when_; Clock::now() < when) {
        changed_.wait_until(lock, when);
      } else {
        const std::function<void()> ring = std::exchange(ring_, nullptr);
        lock.unlock();
        ring();
        lock.lock();
      }
    }
  }

  std::mutex mutex_;  // Guards the fields below.
  std::condition_variable changed_;
  TimePoint when_;
  std::function<void()> ring_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace

std::unique_ptr<AlarmClock> MakeAlarmClock() { return std::make_unique<SteadyAlarmClock>(); }

}  // namespace hikonv::server
