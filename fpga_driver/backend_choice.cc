#include "fpga_driver/backend_choice.h"

#include <utility>

#include "absl/strings/str_cat.h"

namespace hikonv::fpga {

absl::StatusOr<BackendChoice> ChooseBackend(absl::string_view flag,
                                            const SimulatorOptions& simulator,
                                            const BoardOptions& board) {
  if (flag == "cpu") return BackendChoice();
  const std::string subject = absl::StrCat("--backend=", flag, ": ");
  if (flag != "auto" && flag != "fpga" && flag != "fpga-sim") {
    return absl::InvalidArgumentError(subject + "use one of auto, cpu, fpga, fpga-sim");
  }
  absl::StatusOr<std::unique_ptr<Backend>> opened =
      flag == "fpga-sim" ? OpenSimulatedBackend(simulator) : OpenBoardBackend(board);
  if (opened.ok()) return BackendChoice{*std::move(opened), flag != "auto"};
  if (flag == "auto") return BackendChoice{.board_status = opened.status()};
  return absl::Status(opened.status().code(), absl::StrCat(subject, opened.status().message()));
}

}  // namespace hikonv::fpga
