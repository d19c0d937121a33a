#include "server/scheduling/alarm_clock.h"

#include <gtest/gtest.h>

#include <future>

namespace hikonv::server {
namespace {

TEST(AlarmClockTest, RingsOnlyTheLatestAlarmAndNotEarly) {
  std::promise<TimePoint> rang;
  const std::unique_ptr<AlarmClock> clock = MakeAlarmClock();
  clock->SetAlarm(clock->Now() + std::chrono::hours(1), [] { FAIL(); });
  const TimePoint when = clock->Now() + std::chrono::milliseconds(20);
  clock->SetAlarm(when, [&] { rang.set_value(Clock::now()); });
  EXPECT_GE(rang.get_future().get(), when);
  clock->SetAlarm(clock->Now() + std::chrono::hours(1), [] { FAIL(); });
}

}  // namespace
}  // namespace hikonv::server
