#include "server/app/engine_setup.h"

#include "absl/strings/str_cat.h"

namespace hikonv::server {

absl::StatusOr<EngineSetup> SetUpEngine(const Config& config) {
  if (config.backend != "auto" && config.backend != "cpu") {
    return absl::UnimplementedError(
        absl::StrCat("--backend=", config.backend, ": this build has no FPGA driver"));
  }
  EngineSetup setup;
  setup.executor.kernels = config.kernels;
  return setup;
}

}  // namespace hikonv::server
