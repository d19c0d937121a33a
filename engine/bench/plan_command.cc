#include <algorithm>
#include <iostream>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "engine/bench/paper_commands.h"
#include "engine/hikonv/plan.h"

namespace hikonv::bench {
namespace {

constexpr const char* kPlanUsage =
    "usage: hikonv-bench plan [AxB...] [FLAGS]\n\n"
    "Prints the best packing of 1- to 8-bit values for a multiplier that takes inputs on A bits\n"
    "and weights on B bits. The default is 27x18 32x32 64x64.\n\n"
    "  --mode=single|1d|dnn               what the guard bits must hold (default single)\n"
    "  --channels=M                       channels added before a split; implies --mode=dnn\n"
    "  --signed=none|inputs|weights|both  which values are two's complement (default none)\n"
    "  --signed_ports                     the multiplier takes only signed operands\n";
constexpr int kMaxPlanPortBits = 1024;

struct PlanRequest {
  std::vector<packing::Multiplier> multipliers;
  packing::Guard guard = packing::Guard::kSingle;
  int channels = 1;
  bool signed_inputs = false;
  bool signed_weights = false;
};

std::optional<packing::Multiplier> ParseMultiplier(absl::string_view text) {
  const std::vector<absl::string_view> sides = absl::StrSplit(text, 'x');
  const auto parse = [](absl::string_view side, int* bits) {
    return absl::SimpleAtoi(side, bits) && *bits >= 1 && *bits <= kMaxPlanPortBits;
  };
  packing::Multiplier ports;
  if (sides.size() != 2 || !parse(sides[0], &ports.input_port_bits) ||
      !parse(sides[1], &ports.weight_port_bits)) {
    return std::nullopt;
  }
  return ports;
}

// By hand, since Abseil's flags are global and each command would accept the others'.
absl::StatusOr<PlanRequest> ParsePlanRequest(const std::vector<absl::string_view>& arguments) {
  const auto invalid = [](const auto&... parts) {
    return absl::InvalidArgumentError(absl::StrCat(parts...));
  };
  PlanRequest request;
  absl::string_view mode;
  bool has_channels = false;
  bool signed_ports = false;
  for (absl::string_view text : arguments) {
    if (absl::ConsumePrefix(&text, "--mode=")) {
      if (text != "single" && text != "1d" && text != "dnn") {
        return invalid("--mode must be single, 1d or dnn");
      }
      mode = text;
    } else if (absl::ConsumePrefix(&text, "--channels=")) {
      has_channels = absl::SimpleAtoi(text, &request.channels) && request.channels > 0;
      if (!has_channels) return invalid("--channels must be a positive whole number");
    } else if (absl::ConsumePrefix(&text, "--signed=")) {
      request.signed_inputs = text == "inputs" || text == "both";
      request.signed_weights = text == "weights" || text == "both";
      if (!request.signed_inputs && !request.signed_weights && text != "none") {
        return invalid("--signed must be none, inputs, weights or both");
      }
    } else if (text == "--signed_ports") {
      signed_ports = true;
    } else if (const std::optional<packing::Multiplier> ports = ParseMultiplier(text)) {
      request.multipliers.push_back(*ports);
    } else {
      return invalid("'", text, "' is neither a flag of plan nor a multiplier such as 27x18, with ",
                     "sides of 1 to ", kMaxPlanPortBits, " bits; see --help");
    }
  }
  if (has_channels && !mode.empty() && mode != "dnn") return invalid("--channels needs --mode=dnn");
  if (mode == "1d") request.guard = packing::Guard::kSequence;
  if (mode == "dnn" || has_channels) request.guard = packing::Guard::kLayer;
  if (request.multipliers.empty()) request.multipliers = {{27, 18}, {32, 32}, {64, 64}};
  for (packing::Multiplier& ports : request.multipliers) ports.signed_ports = signed_ports;
  return request;
}

std::string GuardName(const PlanRequest& request) {
  if (request.guard == packing::Guard::kSingle) return "single multiplier";
  if (request.guard == packing::Guard::kSequence) return "1-D convolution";
  return absl::StrCat("DNN convolution with M=", request.channels);
}

void PrintPlanTable(const PlanRequest& request, packing::Multiplier ports) {
  const auto sign = [](bool is_signed) { return is_signed ? "signed" : "unsigned"; };
  absl::PrintF("\n%dx%d%s, %s, %s inputs, %s weights\n   ", ports.input_port_bits,
               ports.weight_port_bits, ports.signed_ports ? " with signed ports" : "",
               GuardName(request), sign(request.signed_inputs), sign(request.signed_weights));
  std::vector<std::string> cells;
  int width = 3;
  for (int p = 1; p <= 8; ++p) {
    for (int q = 1; q <= 8; ++q) {
      const std::optional<packing::Plan> plan =
          packing::BestPlan({ports, {p, request.signed_inputs}, {q, request.signed_weights}},
                            request.guard, request.channels);
      cells.push_back(plan ? absl::StrFormat("%d (%d,%d,%d)", plan->operations(), plan->inputs,
                                             plan->weights, plan->slice_bits)
                           : "-");
      width = std::max<int>(width, cells.back().size());
    }
  }
  for (int q = 1; q <= 8; ++q) absl::PrintF("%*s", width + 2, absl::StrCat("q=", q));
  for (int i = 0; i < std::ssize(cells); ++i) {
    if (i % 8 == 0) absl::PrintF("\np=%d", i / 8 + 1);
    absl::PrintF("%*s", width + 2, cells[i]);
  }
  absl::PrintF("\n");
}

}  // namespace

int PlanCommand(int argc, char** argv) {
  const std::vector<absl::string_view> arguments(argv + 1, argv + argc);
  if (std::ranges::any_of(arguments, IsHelpFlag)) {
    std::cout << kPlanUsage;
    return 0;
  }
  const absl::StatusOr<PlanRequest> request = ParsePlanRequest(arguments);
  if (!request.ok()) {
    std::cerr << "hikonv-bench: " << request.status().message() << "\n";
    return 1;
  }
  absl::PrintF(
      "Operations a multiplication (N,K,S): N p-bit inputs and K q-bit weights, S bits apart.\n");
  for (const packing::Multiplier ports : request->multipliers) PrintPlanTable(*request, ports);
  return 0;
}

}  // namespace hikonv::bench
