// Its own program, as it replaces the allocator.
#include <gtest/gtest.h>

#include <atomic>
#include <cstdlib>
#include <new>

#include "engine/runtime/executor.h"
#include "engine/runtime/test_batch.h"
#include "engine/testing/test_support.h"

namespace {

std::atomic<int64_t> allocations{0};

}  // namespace

void* operator new(size_t bytes) {
  ++allocations;
  return std::malloc(bytes);
}
void* operator new(size_t bytes, std::align_val_t alignment) {
  ++allocations;
  return std::aligned_alloc(static_cast<size_t>(alignment), bytes);
}
void operator delete(void* data) noexcept { std::free(data); }
void operator delete(void* data, size_t) noexcept { std::free(data); }
void operator delete(void* data, std::align_val_t) noexcept { std::free(data); }

namespace hikonv {
namespace {

TEST(AllocationTest, AWarmExecutorAllocatesNothing) {
  const auto model =
      std::make_shared<const Model>(SyntheticUltraNet(WeightPattern::kBell, 1, {48, 32, 3}));
  testing::TestBatch frame(*model, 1);
  for (const KernelOptions kernels :
       {KernelOptions{KernelPolicy::kAuto}, KernelOptions{KernelPolicy::kHiKonv},
        KernelOptions{KernelPolicy::kHiKonv, Isa::kScalar}}) {
    ThreadPool pool(3);
    const auto executor = Executor::Create(model, pool, {.kernels = kernels});
    ASSERT_OK(executor);
    ASSERT_OK((*executor)->Run(frame.frames()));
    const int64_t before = allocations;
    ASSERT_GT(before, 0);
    for (int i = 0; i < 10; ++i) (*executor)->Submit(frame.frames(), [](const absl::Status&) {});
    EXPECT_EQ(allocations, before);
    EXPECT_TRUE(frame.TakeIsExact());
  }
}

}  // namespace
}  // namespace hikonv
