#include "engine/runtime/cpu_count.h"

#include <gtest/gtest.h>
#include <sched.h>

#include <thread>

#include "engine/testing/test_support.h"

namespace hikonv {
namespace {

using testing::TempDir;
using testing::WriteFile;

TEST(CpuCountTest, TakesTheTightestV2QuotaUpTheTree) {
  const TempDir root;
  WriteFile(root / "proc/self/cgroup", "0::/pods/one/server\n");
  WriteFile(root / "sys/fs/cgroup/pods/cpu.max", "800000 100000\n");
  WriteFile(root / "sys/fs/cgroup/pods/one/cpu.max", "150000 100000\n");
  WriteFile(root / "sys/fs/cgroup/pods/one/server/cpu.max", "max 100000\n");
  EXPECT_EQ(CgroupCpuQuota(root.path()), 1.5);
}

TEST(CpuCountTest, FindsAV1QuotaMountedAtTheTopOfAContainer) {
  const TempDir root;
  WriteFile(root / "proc/self/cgroup", "5:cpuset:/docker/a\n4:cpu,cpuacct:/docker/a\n0::/\n");
  WriteFile(root / "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "25000\n");
  WriteFile(root / "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n");
  EXPECT_EQ(CgroupCpuQuota(root.path()), 0.25);
  EXPECT_EQ(AvailableCpus(root.path()), 1);

  WriteFile(root / "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
  EXPECT_EQ(CgroupCpuQuota(root.path()), std::nullopt);
}

TEST(CpuCountTest, FollowsTheAffinityMask) {
  const TempDir root;
  std::thread([&] {
    cpu_set_t mask;
    ASSERT_EQ(sched_getaffinity(0, sizeof(mask), &mask), 0);
    EXPECT_EQ(AvailableCpus(root.path()), CPU_COUNT(&mask));
    CPU_ZERO(&mask);
    CPU_SET(sched_getcpu(), &mask);
    ASSERT_EQ(sched_setaffinity(0, sizeof(mask), &mask), 0);
    EXPECT_EQ(AvailableCpus(root.path()), 1);
  }).join();
}

}  // namespace
}  // namespace hikonv
