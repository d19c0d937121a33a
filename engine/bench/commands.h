// The commands of hikonv-bench: benchmarks of the engine, and the planner's tables.
#ifndef ENGINE_BENCH_COMMANDS_H_
#define ENGINE_BENCH_COMMANDS_H_

#include <memory>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "engine/runtime/backend.h"

namespace hikonv::bench {

struct OpenedBackend {
  std::unique_ptr<Backend> accelerator;  // Null for the CPU alone.
  bool prefer_accelerator = false;       // See Executor::Options.
};

// Opens what the --backend flag names.
using BackendOpener = absl::StatusOr<OpenedBackend> (*)(absl::string_view flag);

// Returns the program's exit status.
int RunCommand(int argc, char** argv, BackendOpener open_backend);

}  // namespace hikonv::bench

#endif  // ENGINE_BENCH_COMMANDS_H_
