#ifndef SERVER_PIPELINE_SERVED_MODEL_H_
#define SERVER_PIPELINE_SERVED_MODEL_H_

#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/model/model.h"
#include "engine/runtime/executor.h"
#include "server/telemetry/metrics.h"

namespace hikonv::server {

// A model that is ready to run, and whose layers report to the metrics. Each call holds the one
// that it started with, so a reload disturbs none.
class ServedModel final : private LayerObserver {
 public:
  // Packs the weights and runs a frame. The caller must not be one of the pool's workers.
  static absl::StatusOr<std::shared_ptr<ServedModel>> Create(Model model, ThreadPool& pool,
                                                             Executor::Options options,
                                                             Metrics& metrics);

  const Model& model() const { return executor_->model(); }
  const std::string& version() const { return version_; }
  bool demonstration() const { return demonstration_; }
  Executor& executor() const { return *executor_; }
  const LayerMetrics& layer_metrics(int layer) const { return *layer_metrics_[layer]; }

 private:
  ServedModel() = default;

  absl::Status WarmUp();
  void OnLayer(const LayerTiming& timing) override;

  std::string version_;
  bool demonstration_ = false;
  std::vector<LayerMetrics*> layer_metrics_;
  std::atomic<bool> warm_{false};  // The warm-up is left out of the metrics.
  std::unique_ptr<Executor> executor_;
};

}  // namespace hikonv::server

#endif  // SERVER_PIPELINE_SERVED_MODEL_H_
