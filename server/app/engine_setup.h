// The one place where --backend and its kin turn into the engine's options.
#ifndef SERVER_APP_ENGINE_SETUP_H_
#define SERVER_APP_ENGINE_SETUP_H_

#include "absl/status/statusor.h"
#include "engine/runtime/executor.h"
#include "server/app/config.h"

namespace hikonv::server {

// It outlives the pool and every executor, so it can own what `executor` points to.
struct EngineSetup {
  Executor::Options executor;  // Used for each model that is loaded.
  int extra_batches = 0;       // See Batcher::Options.
};

absl::StatusOr<EngineSetup> SetUpEngine(const Config& config);

}  // namespace hikonv::server

#endif  // SERVER_APP_ENGINE_SETUP_H_
