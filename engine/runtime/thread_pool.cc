#include "engine/runtime/thread_pool.h"

#include <pthread.h>

#include <algorithm>
#include <chrono>
#include <utility>

namespace hikonv {
namespace {

// Layers follow each other within microseconds, and waking a sleeper takes tens of them.
constexpr std::chrono::microseconds kSpinTime{100};

thread_local const ThreadPool* current_pool = nullptr;
thread_local int current_worker = -1;

void RelaxCpu() {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("yield");
#endif
}

bool SpinUntil(absl::FunctionRef<bool()> condition) {
  if (condition()) return true;
  const auto deadline = std::chrono::steady_clock::now() + kSpinTime;
  do {
    RelaxCpu();
    if (condition()) return true;
  } while (std::chrono::steady_clock::now() < deadline);
  return false;
}

// The lock is held for nanoseconds, so sleeping on it would cost far more than trying again.
void LockEagerly(std::unique_lock<std::mutex>& lock) {
  constexpr int kAttempts = 64;
  for (int attempt = 0; attempt < kAttempts; ++attempt) {
    if (lock.try_lock()) return;
    RelaxCpu();
  }
  lock.lock();
}

}  // namespace

// Lives on the stack of the thread that called ParallelFor.
struct ThreadPool::Loop {
  absl::FunctionRef<void(int)> body;
  int count;
  std::atomic<int> next{0};
  std::atomic<int> helpers{0};  // Changed under the pool's lock.
  Loop* link = nullptr;

  void RunShare() {
    for (int index = next++; index < count; index = next++) body(index);
  }
};

ThreadPool::ThreadPool(int threads) : size_(std::max(threads, 1)), idle_(size_) {
  workers_.reserve(size_);
  for (int index = 0; index < size_; ++index) workers_.emplace_back([this, index] { Work(index); });
}

ThreadPool::~ThreadPool() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  work_added_.notify_all();
  for (std::thread& worker : workers_) worker.join();
}

int ThreadPool::worker_index() const { return current_pool == this ? current_worker : -1; }

void ThreadPool::Schedule(std::function<void()> task) {
  // Notifies under the lock, as the task may be the last thing that the pool's owner waits for.
  const std::lock_guard lock(mutex_);
  tasks_.push_back(std::move(task));
  ++work_epoch_;
  work_added_.notify_one();
}

void ThreadPool::ParallelFor(int count, absl::FunctionRef<void(int)> body) {
  Loop loop{body, count};
  if (count <= 1 || size_ == 1) return loop.RunShare();

  // The caller keeps index 0, so that from loop to loop it tends to find its data in its cache.
  loop.next = 1;
  std::unique_lock lock(mutex_, std::defer_lock);
  LockEagerly(lock);
  loop.link = std::exchange(loops_, &loop);
  const int spinning = idle_ - sleeping_;
  const int to_wake = std::min(sleeping_, std::min(count, size_) - 1 - spinning);
  lock.unlock();
  ++work_epoch_;
  for (int i = 0; i < to_wake; ++i) work_added_.notify_one();

  body(0);
  loop.RunShare();
  AwaitHelpers(loop);
}

void ThreadPool::AwaitHelpers(Loop& loop) {
  const auto finished = [&] { return loop.helpers == 0; };
  SpinUntil(finished);
  std::unique_lock lock(mutex_, std::defer_lock);
  LockEagerly(lock);
  helper_left_.wait(lock, finished);
  Loop** slot = &loops_;
  while (*slot != &loop) slot = &(*slot)->link;
  *slot = loop.link;
}

// The oldest loop is the outermost, whose large pieces cost the least to share.
ThreadPool::Loop* ThreadPool::FindOpenLoop() const {
  Loop* oldest = nullptr;
  for (Loop* loop = loops_; loop != nullptr; loop = loop->link) {
    if (loop->next < loop->count && loop->helpers < size_ - 1) oldest = loop;
  }
  return oldest;
}

void ThreadPool::Help(Loop& loop, std::unique_lock<std::mutex>& lock) {
  ++loop.helpers;
  --idle_;
  lock.unlock();
  loop.RunShare();
  LockEagerly(lock);
  ++idle_;
  if (--loop.helpers == 0) helper_left_.notify_all();
}

void ThreadPool::Work(int index) {
  pthread_setname_np(pthread_self(), "hikonv-worker");
  current_pool = this;
  current_worker = index;
  bool expects_loop = false;
  std::unique_lock lock(mutex_);
  while (true) {
    const uint32_t epoch = work_epoch_;
    if (!tasks_.empty()) {
      std::function<void()> task = std::move(tasks_.front());
      tasks_.pop_front();
      --idle_;
      lock.unlock();
      task();
      task = nullptr;  // Its captures may schedule work as they are destroyed.
      LockEagerly(lock);
      ++idle_;
      expects_loop = false;
    } else if (Loop* loop = FindOpenLoop()) {
      Help(*loop, lock);
      expects_loop = true;
    } else if (stopping_) {
      return;
    } else if (expects_loop) {
      lock.unlock();
      expects_loop = SpinUntil([&] { return work_epoch_ != epoch; });
      LockEagerly(lock);
    } else {
      ++sleeping_;
      work_added_.wait(lock);
      --sleeping_;
      expects_loop = true;
    }
  }
}

}  // namespace hikonv
