// hikonv-bench. Its commands are the engine's; they get the FPGA backends from here, as the engine
// does not depend on the driver.
#include <utility>

#include "engine/bench/commands.h"
#include "fpga_driver/backend_choice.h"

int main(int argc, char** argv) {
  using hikonv::bench::OpenedBackend;
  return hikonv::bench::RunCommand(
      argc, argv, [](absl::string_view flag) -> absl::StatusOr<OpenedBackend> {
        absl::StatusOr<hikonv::fpga::BackendChoice> choice = hikonv::fpga::ChooseBackend(flag);
        if (!choice.ok()) return choice.status();
        return OpenedBackend{std::move(choice->accelerator), choice->prefer_accelerator};
      });
}
