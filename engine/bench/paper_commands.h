// The commands of hikonv-bench that follow the paper. argv[0] is the command's name, and the
// result is the exit code.
#ifndef ENGINE_BENCH_PAPER_COMMANDS_H_
#define ENGINE_BENCH_PAPER_COMMANDS_H_

#include "absl/strings/string_view.h"

namespace hikonv::bench {

// Prints the planner's throughput tables.
int PlanCommand(int argc, char** argv);

// Repeats the paper's CPU experiments.
int PaperCommand(int argc, char** argv);

inline bool IsHelpFlag(absl::string_view argument) {
  return argument == "--help" || argument == "-h";
}

}  // namespace hikonv::bench

#endif  // ENGINE_BENCH_PAPER_COMMANDS_H_
