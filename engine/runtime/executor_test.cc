#include "engine/runtime/executor.h"

#include <gtest/gtest.h>

#include <latch>

#include "engine/runtime/test_batch.h"
#include "engine/testing/test_support.h"

namespace hikonv {
namespace {

using testing::RecordingObserver;
using testing::TestBatch;

// Odd sizes at every stage, so that row ranges are uneven.
std::shared_ptr<const Model> OddSizedModel(WeightPattern pattern = WeightPattern::kBell) {
  return std::make_shared<const Model>(SyntheticUltraNet(pattern, 5, {53, 19, 3}));
}

TEST(ExecutorTest, IsExactWithAnyThreadsBatchAndPolicy) {
  const auto model = OddSizedModel();
  TestBatch lone(*model, 1);
  TestBatch batch(*model, 5);
  for (const auto& [policy, threads] :
       {std::pair(KernelPolicy::kAuto, 1), std::pair(KernelPolicy::kAuto, 3),
        std::pair(KernelPolicy::kHiKonv, 7), std::pair(KernelPolicy::kReference, 2)}) {
    ThreadPool pool(threads);
    const auto executor = Executor::Create(model, pool, {.kernels = {policy}});
    ASSERT_OK(executor);
    for (TestBatch* frames : {&lone, &batch, &lone}) {
      ASSERT_OK((*executor)->Run(frames->frames()));
      EXPECT_TRUE(frames->TakeIsExact()) << AbslUnparseFlag(policy) << " on " << threads;
    }
    EXPECT_OK((*executor)->Run({}));
  }
}

TEST(ExecutorTest, ConcurrentBatchesDoNotDisturbEachOther) {
  constexpr int kBatches = 6;
  const auto model = OddSizedModel(WeightPattern::kUniform);
  std::vector<TestBatch> batches;
  batches.reserve(kBatches);
  for (int i = 0; i < kBatches; ++i) batches.emplace_back(*model, 1 + i % 2, i);
  std::latch finished(kBatches);
  ThreadPool pool(3);
  const auto executor = Executor::Create(model, pool, {});
  ASSERT_OK(executor);
  for (TestBatch& batch : batches) {
    pool.Schedule([&] {
      for (int round = 0; round < 5; ++round) {
        EXPECT_OK((*executor)->Run(batch.frames()));
        EXPECT_TRUE(batch.TakeIsExact());
      }
      finished.count_down();
    });
  }
  finished.wait();
}

TEST(ExecutorTest, ReportsEachLayerOfEachFrameWithTheKernelThatRan) {
  const auto model = OddSizedModel();
  ThreadPool pool(2);
  RecordingObserver observer;
  const auto executor = Executor::Create(model, pool, {.observer = &observer});
  ASSERT_OK(executor);
  EXPECT_TRUE(observer.Take().empty()) << "choosing kernels is not a request";
  const TestBatch batch(*model, 3);
  ASSERT_OK((*executor)->Run(batch.frames()));
  std::vector<int> reports(model->layers.size());
  for (const RecordingObserver::Record& record : observer.Take()) {
    ++reports[record.layer];
    EXPECT_EQ(record.backend, "cpu");
    EXPECT_EQ(record.kernel, (*executor)->placement()[record.layer].kernel);
    EXPECT_GT(record.duration.count(), 0);
  }
  EXPECT_EQ(reports, std::vector<int>(model->layers.size(), 3));
}

TEST(ExecutorTest, RefusesAnInvalidModel) {
  Model model = *OddSizedModel();
  model.layers[2].weights.pop_back();
  ThreadPool pool(1);
  EXPECT_TRUE(testing::FailsWith(Executor::Create(std::make_shared<Model>(model), pool, {}),
                                 "layer conv2"));
}

}  // namespace
}  // namespace hikonv
