// How many threads this process can keep busy.
#ifndef ENGINE_RUNTIME_CPU_COUNT_H_
#define ENGINE_RUNTIME_CPU_COUNT_H_

#include <filesystem>
#include <optional>

namespace hikonv {

// The tightest CPU quota, in cores, on this process's cgroup (v1 or v2) and its ancestors.
// `root` is the folder that holds proc/ and sys/.
std::optional<double> CgroupCpuQuota(const std::filesystem::path& root = "/");

// The cores in the affinity mask, or the quota rounded up if that is fewer.
int AvailableCpus(const std::filesystem::path& root = "/");

}  // namespace hikonv

#endif  // ENGINE_RUNTIME_CPU_COUNT_H_
