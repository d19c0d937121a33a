#include "server/scheduling/open_calls.h"

#include <gtest/gtest.h>

#include <thread>

namespace hikonv::server {
namespace {

struct FakeMember : OpenCalls::Member {
  void Drain() override { ++drains; }
  void Abort() override { ++aborts; }

  int drains = 0;
  int aborts = 0;
};

TEST(OpenCallsTest, DrainingRefusesNewCallsAndWaitsForTheRest) {
  OpenCalls calls(100);
  FakeMember early;
  FakeMember late;
  ASSERT_TRUE(calls.Add(early));
  calls.Drain();
  EXPECT_EQ(early.drains, 1);
  EXPECT_FALSE(calls.Add(late));
  calls.Remove(late);
  EXPECT_FALSE(calls.WaitUntilEmpty(Clock::now()));
  const std::jthread remover([&] { calls.Remove(early); });
  EXPECT_TRUE(calls.WaitUntilEmpty(Clock::now() + std::chrono::minutes(1)));
}

TEST(OpenCallsTest, AbortsTheOldestUnsentAnswers) {
  OpenCalls calls(100);
  FakeMember members[5];
  for (FakeMember& member : members) ASSERT_TRUE(calls.Add(member));
  calls.MarkUnsent(members[0], 50);
  calls.MarkUnsent(members[1], 50);
  calls.Remove(members[0]);
  calls.MarkUnsent(members[2], 50);
  EXPECT_EQ(members[1].aborts, 0);
  calls.MarkUnsent(members[3], 1);
  EXPECT_EQ(members[1].aborts, 1);
  EXPECT_EQ(members[2].aborts, 0);

  // An answer larger than the limit is still sent.
  calls.MarkUnsent(members[4], 500);
  const int expected[] = {0, 1, 1, 1, 0};
  for (int i = 0; i < 5; ++i) EXPECT_EQ(members[i].aborts, expected[i]) << i;
}

}  // namespace
}  // namespace hikonv::server
