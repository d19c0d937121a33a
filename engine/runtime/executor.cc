#include "engine/runtime/executor.h"

#include <future>
#include <utility>

#include "engine/runtime/cpu_backend.h"

namespace hikonv {

Executor::Executor(std::shared_ptr<const Model> model, ThreadPool& pool, const Options& options)
    : model_(std::move(model)),
      observer_(options.observer),
      cpu_(std::make_unique<CpuBackend>(pool, options.kernels)) {}

absl::StatusOr<std::unique_ptr<Executor>> Executor::Create(std::shared_ptr<const Model> model,
                                                           ThreadPool& pool,
                                                           const Options& options) {
  std::unique_ptr<Executor> executor(new Executor(std::move(model), pool, options));
  absl::StatusOr<std::unique_ptr<Program>> program = executor->cpu_->Load(executor->model_);
  if (!program.ok()) return program.status();
  executor->cpu_program_ = *std::move(program);
  return executor;
}

std::vector<LayerPlacement> Executor::placement() const {
  std::vector<LayerPlacement> layers;
  layers.reserve(model_->layers.size());
  for (int i = 0; i < model_->layer_count(); ++i) {
    layers.push_back({std::string(cpu_->name()), std::string(cpu_program_->KernelName(i))});
  }
  return layers;
}

void Executor::Submit(absl::Span<const FrameBuffers> frames, DoneCallback done) {
  cpu_program_->Submit({{0, model_->layer_count()}, frames, observer_, std::move(done)});
}

absl::Status Executor::Run(absl::Span<const FrameBuffers> frames) {
  auto result = std::make_shared<std::promise<absl::Status>>();
  std::future<absl::Status> finished = result->get_future();
  Submit(frames, [result](absl::Status status) { result->set_value(std::move(status)); });
  return finished.get();
}

}  // namespace hikonv
