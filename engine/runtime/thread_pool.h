#ifndef ENGINE_RUNTIME_THREAD_POOL_H_
#define ENGINE_RUNTIME_THREAD_POOL_H_

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "absl/functional/function_ref.h"

namespace hikonv {

// A fixed set of workers that run queued tasks in order and, when they have none, help with
// parallel loops. They sleep when there is no work.
//
//   ThreadPool pool(AvailableCpus());
//   pool.Schedule([&] { pool.ParallelFor(rows, [&](int row) { ... }); });
class ThreadPool {
 public:
  explicit ThreadPool(int threads);
  // Runs the queued tasks first.
  ~ThreadPool();

  int size() const { return size_; }

  // Workers with nothing to do. It may be out of date by the time it is read.
  int idle_workers() const { return idle_.load(std::memory_order_relaxed); }

  // The calling thread's index in [0, size()), or -1 if it is not one of this pool's workers.
  int worker_index() const;

  void Schedule(std::function<void()> task);

  // Calls body(0) to body(count - 1) on the caller and on idle workers, at most size() threads in
  // all. It never waits for a worker to become free, allocates nothing, and may be nested.
  void ParallelFor(int count, absl::FunctionRef<void(int)> body);

 private:
  struct Loop;

  void Work(int index);
  Loop* FindOpenLoop() const;
  void Help(Loop& loop, std::unique_lock<std::mutex>& lock);
  void AwaitHelpers(Loop& loop);

  const int size_;
  std::atomic<int> idle_;
  // Changes whenever work is added, so that a spinning worker need not take the lock.
  std::atomic<uint32_t> work_epoch_{0};

  std::mutex mutex_;  // Guards the fields from tasks_ to stopping_.
  std::deque<std::function<void()>> tasks_;
  Loop* loops_ = nullptr;
  int sleeping_ = 0;
  bool stopping_ = false;
  std::condition_variable work_added_;
  std::condition_variable helper_left_;

  std::vector<std::thread> workers_;
};

}  // namespace hikonv

#endif  // ENGINE_RUNTIME_THREAD_POOL_H_
