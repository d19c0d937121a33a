#include <iostream>
#include <string>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"
#include "engine/bench/paper_commands.h"
#include "engine/bench/paper_experiments.h"
#include "engine/model/load_model.h"

namespace hikonv::bench {
namespace {

constexpr const char* kPaperUsage =
    "usage: hikonv-bench paper [FLAGS]\n\n"
    "Repeats the paper's CPU experiments on one thread, and prints our speed-ups beside its "
    "own.\n\n"
    "  --model=FILE  checkpoint or model file; by default, the embedded model\n"
    "  --seconds=S   about how long to measure for in all (default 10)\n";
constexpr int kLibraryExperiments = 2 * 8 + 2;

// The speed-ups that the paper's text gives, on x86 / on ARM.
const char* PaperSequenceSpeedUp(packing::Format format) {
  if (format.bits == 1) return "7.8 / 7.6";
  if (format.bits == 4) return format.is_signed ? "2.26 / 2.21" : "3.21 / 3.06";
  if (format.bits == 8) return format.is_signed ? "1.2 / 1.4" : "1.8 / 1.9";
  return "";
}

void PrintContest(const std::string& name, const Contest& contest, const char* paper) {
  absl::PrintF("%-20s%-15s%10.1f%11.1f%10.1f%9.2fx%11.2fx%s%s\n", name, contest.packing,
               contest.plain * 1000, contest.vectorized * 1000, contest.hikonv * 1000,
               contest.plain / contest.hikonv, contest.vectorized / contest.hikonv,
               *paper != 0 ? "   " : "", paper);
}

std::string FormatName(packing::Format format) {
  return absl::StrCat(format.bits, "-bit ", format.is_signed ? "signed" : "unsigned");
}

absl::Status PrintExperiments(const Model& model, double total_seconds) {
  const double seconds = total_seconds / (kLibraryExperiments + model.layer_count());
  absl::PrintF(
      "Scalar HiKonv against naive loops, plain and as the compiler vectorizes them. Times are\n"
      "median microseconds. 1-D and 2-D use a 32x32 multiplier; the layers of %s use 64x64.\n\n",
      model.name);
  absl::PrintF("%-35s%10s%11s%10s%10s%12s   %s\n", "", "plain", "vectorized", "HiKonv", "vs plain",
               "vs vector", "paper, x86 / ARM");
  for (const bool is_signed : {false, true}) {
    for (int bits = 1; bits <= 8; ++bits) {
      const packing::Format format{bits, is_signed};
      const absl::StatusOr<Contest> contest = TimeSequence(format, seconds);
      if (!contest.ok()) return contest.status();
      PrintContest("1-D " + FormatName(format), *contest, PaperSequenceSpeedUp(format));
    }
  }
  for (const packing::Format format : {packing::Unsigned(4), packing::Signed(4)}) {
    const absl::StatusOr<Contest> contest = TimeLayer(format, seconds);
    if (!contest.ok()) return contest.status();
    PrintContest("2-D " + FormatName(format), *contest,
                 format.is_signed ? "2.74 / 2.75" : "3.19 / 2.98");
  }
  Contest network;
  for (int index = 0; index < model.layer_count(); ++index) {
    const absl::StatusOr<Contest> contest = TimeModelLayer(model, index, seconds);
    if (!contest.ok()) return contest.status();
    PrintContest(model.layers[index].name, *contest, "");
    network = {contest->packing, network.plain + contest->plain,
               network.vectorized + contest->vectorized, network.hikonv + contest->hikonv};
  }
  PrintContest("network", network, "2.4 / 2.03");
  return absl::OkStatus();
}

absl::Status RunPaperCommand(absl::Span<char*> arguments) {
  constexpr double kMaxSeconds = 3600;
  std::string path;
  double seconds = 10;
  for (absl::string_view text : arguments) {
    if (IsHelpFlag(text)) {
      std::cout << kPaperUsage;
      return absl::OkStatus();
    }
    if (absl::ConsumePrefix(&text, "--model=")) {
      path = std::string(text);
    } else if (!absl::ConsumePrefix(&text, "--seconds=")) {
      return absl::InvalidArgumentError(
          absl::StrCat("paper takes --model=FILE and --seconds=S, not '", text, "'"));
    } else if (!absl::SimpleAtod(text, &seconds) || !(seconds >= 0 && seconds <= kMaxSeconds)) {
      return absl::InvalidArgumentError("--seconds must be from 0 to 3600");
    }
  }
  const absl::StatusOr<Model> model = path.empty() ? EmbeddedModel() : LoadModel(path);
  return model.ok() ? PrintExperiments(*model, seconds) : model.status();
}

}  // namespace

int PaperCommand(int argc, char** argv) {
  const absl::Status status = RunPaperCommand(absl::MakeSpan(argv + 1, argv + argc));
  if (!status.ok()) std::cerr << "hikonv-bench: " << status.message() << "\n";
  return status.ok() ? 0 : 1;
}

}  // namespace hikonv::bench
