#include "engine/runtime/thread_pool.h"

#include <gtest/gtest.h>
#include <unistd.h>

#include <barrier>
#include <filesystem>
#include <latch>
#include <set>
#include <string>

#include "absl/strings/match.h"
#include "engine/testing/test_support.h"

namespace hikonv {
namespace {

TEST(ThreadPoolTest, RunsEveryTaskOnceBeforeItIsDestroyed) {
  std::vector<int> runs(1000);
  {
    ThreadPool pool(3);
    for (int i = 0; i < 500; ++i) {
      pool.Schedule([&, i] {
        ++runs[i];
        pool.Schedule([&, i] { ++runs[500 + i]; });
      });
    }
  }
  EXPECT_EQ(runs, std::vector<int>(1000, 1));
}

TEST(ThreadPoolTest, OneWorkerRunsTasksInOrder) {
  std::string order;
  {
    ThreadPool pool(1);
    for (const char name : {'a', 'b', 'c'}) pool.Schedule([&order, name] { order += name; });
  }
  EXPECT_EQ(order, "abc");
}

// Each index waits for the others, so this ends only if sleeping workers wake and take one each.
TEST(ThreadPoolTest, ALoopRunsOnAllThreadsAtOnce) {
  ThreadPool pool(4);
  for (int round = 0; round < 50; ++round) {
    std::barrier together(4);
    std::vector<int> workers(4);
    pool.ParallelFor(4, [&](int i) {
      workers[i] = pool.worker_index();
      together.arrive_and_wait();
    });
    EXPECT_EQ(workers[0], -1);
    EXPECT_EQ(std::set<int>(workers.begin(), workers.end()).size(), 4U);
    if (round % 10 == 0) usleep(2000);
  }
}

TEST(ThreadPoolTest, ALoopDoesNotWaitForBusyWorkers) {
  std::latch started(2);
  std::latch release(1);
  ThreadPool pool(2);
  for (int i = 0; i < 2; ++i) {
    pool.Schedule([&] {
      started.count_down();
      release.wait();
    });
  }
  started.wait();
  EXPECT_EQ(pool.available_helpers(), 0);
  int sum = 0;
  pool.ParallelFor(10, [&](int i) { sum += i; });
  EXPECT_EQ(sum, 45);
  release.count_down();
}

// The owner and one worker fill the pool, so the inner loop's indices meet only if the owner comes.
TEST(ThreadPoolTest, AnOwnerWithNothingLeftHelpsTheLoopsInsideItsOwn) {
  ThreadPool pool(2);
  std::barrier together(2);
  pool.ParallelFor(2, [&](int outer) {
    together.arrive_and_wait();
    if (outer == 0) return;
    while (pool.available_helpers() == 0) usleep(1000);
    usleep(1000);
    pool.ParallelFor(2, [&](int inner) {
      together.arrive_and_wait();
      EXPECT_EQ(pool.worker_index() == -1, inner == 1);
    });
  });
}

TEST(ThreadPoolTest, AnOutsideCallerCountsAsOneOfThePoolsThreads) {
  ThreadPool pool(2);
  std::barrier together(2);
  pool.ParallelFor(2, [&](int) {
    together.arrive_and_wait();
    EXPECT_EQ(pool.available_helpers(), 0);
    const int self = pool.worker_index();
    pool.ParallelFor(4, [&](int) {
      usleep(1000);
      EXPECT_EQ(pool.worker_index(), self);
    });
    together.arrive_and_wait();
  });
}

TEST(ThreadPoolTest, NestedLoopsFromManyTasksCoverEveryIndexOnce) {
  constexpr int kTasks = 200;
  std::vector<int> runs(kTasks * 5 * 7);
  {
    ThreadPool pool(3);
    for (int task = 0; task < kTasks; ++task) {
      pool.Schedule([&, task] {
        pool.ParallelFor(5, [&](int outer) {
          pool.ParallelFor(7, [&](int inner) { ++runs[(task * 5 + outer) * 7 + inner]; });
        });
      });
    }
  }
  EXPECT_EQ(runs, std::vector<int>(runs.size(), 1));
}

// The counts of context switches of each worker that is sleeping.
std::vector<std::string> SleepersSwitches() {
  std::vector<std::string> switches;
  for (const auto& task : std::filesystem::directory_iterator("/proc/self/task")) {
    if (absl::StrContains(testing::ReadFile(task.path() / "stat"), "(hikonv-worker) S ")) {
      switches.push_back(testing::ReadFile(task.path() / "status"));
      switches.back().erase(0, switches.back().find("voluntary_ctxt_switches"));
    }
  }
  return switches;
}

TEST(ThreadPoolTest, IdleWorkersFallAsleepAndStayAsleep) {
  ThreadPool pool(3);
  std::barrier together(3);
  pool.ParallelFor(3, [&](int) { together.arrive_and_wait(); });
  bool stayed = false;
  for (int attempt = 0; attempt < 50 && !stayed; ++attempt) {
    const std::vector<std::string> before = SleepersSwitches();
    usleep(100'000);
    stayed = before.size() == 3 && SleepersSwitches() == before;
  }
  EXPECT_TRUE(stayed);
}

}  // namespace
}  // namespace hikonv
