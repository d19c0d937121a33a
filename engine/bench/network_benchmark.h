// Times a model's layers and its whole network, beside peers that take turns with it.
#ifndef ENGINE_BENCH_NETWORK_BENCHMARK_H_
#define ENGINE_BENCH_NETWORK_BENCHMARK_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/model/model.h"
#include "engine/runtime/executor.h"

namespace hikonv::bench {

struct NetworkOptions {
  Executor::Options executor;
  int threads = 1;
  int batch = 1;
  double seconds = 2;  // Shared among the contenders.
  bool peers = true;
};

// Milliseconds. The network's are for a batch, and the layers' for one frame.
struct Times {
  double median = 0;
  double p10 = 0;
  double p90 = 0;
  int samples = 0;
  std::vector<double> layer_medians;
};

struct NetworkResult {
  std::vector<LayerPlacement> placement;
  Times ours;
  std::vector<uint64_t> layer_cycles;  // From an accelerator; 0 for a layer on the CPU.

  std::optional<Times> one_thread;  // Ours again, when `ours` has more.
  std::optional<Times> naive;       // One frame on one thread.
  std::optional<Times> onednn;
  std::string onednn_note;      // What it ran, or why it did not.
  double onednn_agreement = 0;  // The share of its last levels that equal the exact ones.
};

// Fails if the result of what it times differs from the reference.
absl::StatusOr<NetworkResult> BenchmarkNetwork(const std::shared_ptr<const Model>& model,
                                               const NetworkOptions& options);

}  // namespace hikonv::bench

#endif  // ENGINE_BENCH_NETWORK_BENCHMARK_H_
