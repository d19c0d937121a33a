#ifndef SERVER_SCHEDULING_ALARM_CLOCK_H_
#define SERVER_SCHEDULING_ALARM_CLOCK_H_

#include <chrono>
#include <functional>
#include <memory>

namespace hikonv::server {

using Clock = std::chrono::steady_clock;
using Duration = Clock::duration;
using TimePoint = Clock::time_point;

inline double Seconds(Duration duration) { return std::chrono::duration<double>(duration).count(); }

// The time and one alarm, which tests replace. Thread-safe.
class AlarmClock {
 public:
  // Waits for an alarm that is ringing, and drops one that is not.
  virtual ~AlarmClock() = default;

  virtual TimePoint Now() const = 0;

  // Replaces the alarm. `ring` is called later, from another thread.
  virtual void SetAlarm(TimePoint when, std::function<void()> ring) = 0;
};

// Follows Clock. It starts a thread only once an alarm is set.
std::unique_ptr<AlarmClock> MakeAlarmClock();

}  // namespace hikonv::server

#endif  // SERVER_SCHEDULING_ALARM_CLOCK_H_
