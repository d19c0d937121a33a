#include "server/app/allocator.h"

#include <malloc.h>
#include <sys/resource.h>

#include "engine/runtime/cpu_count.h"

namespace hikonv::server {

// Left to adapt, glibc either faults in each frame's buffers anew or, after one large photograph,
// keeps every later one's memory for good.
void TuneAllocator() {
  mallopt(M_MMAP_THRESHOLD, 4 << 20);
  mallopt(M_TRIM_THRESHOLD, 8 << 20);
  // A request is allocated on one thread and freed on another, so more arenas only fragment.
  mallopt(M_ARENA_MAX, (AvailableCpus() + 1) / 2);
}

void HeapTrimmer::Tick(bool idle) {
  constexpr int64_t kManyPages = 1024;
  constexpr std::chrono::seconds kBusyInterval{10};
  if (!idle && Clock::now() - last_trim_ < kBusyInterval) return;
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  if (usage.ru_minflt - faults_at_last_trim_ < kManyPages) return;
  faults_at_last_trim_ = usage.ru_minflt;
  last_trim_ = Clock::now();
  malloc_trim(0);
}

}  // namespace hikonv::server
