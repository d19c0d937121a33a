#include "engine/bench/network_report.h"

#include <nlohmann/json.hpp>
#include <numeric>

#include "absl/strings/str_format.h"

namespace hikonv::bench {
namespace {

uint64_t CyclesPerFrame(const NetworkResult& result) {
  return std::accumulate(result.layer_cycles.begin(), result.layer_cycles.end(), uint64_t{0});
}

// A layer's median, or for the row after the last layer, the network's divided by `frames`.
double RowMs(const Times& times, int row, int frames) {
  return row < std::ssize(times.layer_medians) ? times.layer_medians[row] : times.median / frames;
}

std::string PeerCells(const std::optional<Times>& peer, int row, int frames, double our_ms) {
  if (!peer) return absl::StrFormat(" %10s %8s", "-", "-");
  const double ms = RowMs(*peer, row, frames);
  return absl::StrFormat(" %10.4f %7.2fx", ms, ms / our_ms);
}

}  // namespace

std::string NetworkTable(const Model& model, const NetworkOptions& options,
                         const NetworkResult& result) {
  std::string text = absl::StrFormat(
      "%s, --kernel=%s, %d thread(s), batch %d: median ms a frame over %d runs\n\n"
      "%-8s %-9s %-20s %9s %7s %10s %8s %10s %8s\n",
      model.name, AbslUnparseFlag(options.executor.kernels.policy), options.threads, options.batch,
      result.ours.samples, "layer", "backend", "kernel", "ms", "GMAC/s", "oneDNN ms", "speed-up",
      "naive ms", "speed-up");
  int64_t total_macs = 0;
  for (int row = 0; row <= model.layer_count(); ++row) {
    const bool total = row == model.layer_count();
    const int64_t macs = total ? total_macs : model.LayerMacs(row);
    total_macs += macs;
    const LayerPlacement where = total ? LayerPlacement{} : result.placement[row];
    const double ms = RowMs(result.ours, row, options.batch);
    absl::StrAppendFormat(&text, "%-8s %-9s %-20s %9.4f %7.1f%s%s\n",
                          total ? "network" : model.layers[row].name, where.backend, where.kernel,
                          ms, macs / ms / 1e6, PeerCells(result.onednn, row, options.batch, ms),
                          PeerCells(result.naive, row, 1, ms));
  }
  absl::StrAppendFormat(&text,
                        "\nA batch took %.4f ms at the 10th percentile and %.4f at the 90th.\n",
                        result.ours.p10, result.ours.p90);
  if (const uint64_t cycles = CyclesPerFrame(result); cycles > 0) {
    absl::StrAppendFormat(&text,
                          "The accelerator took %d cycles a frame. Its layers' times are cycles at "
                          "its clock; the network's is the host's.\n",
                          cycles);
  }
  if (result.one_thread) {
    absl::StrAppendFormat(&text, "One CPU thread took %.4f ms a batch: a speed-up of %.2fx.\n",
                          result.one_thread->median,
                          result.one_thread->median / result.ours.median);
  }
  if (result.onednn) {
    absl::StrAppendFormat(&text, "oneDNN %s; %.1f%% of its last activations were exact.\n",
                          result.onednn_note, 100 * result.onednn_agreement);
  } else if (options.peers) {
    absl::StrAppendFormat(&text, "oneDNN did not run: %s.\n", result.onednn_note);
  }
  return text;
}

std::string NetworkJson(const Model& model, const NetworkOptions& options,
                        const NetworkResult& result) {
  nlohmann::ordered_json json;
  json["model"] = model.name;
  json["kernel"] = AbslUnparseFlag(options.executor.kernels.policy);
  json["threads"] = options.threads;
  json["batch"] = options.batch;
  json["samples"] = result.ours.samples;
  json["median_ms"] = result.ours.median;
  json["p10_ms"] = result.ours.p10;
  json["p90_ms"] = result.ours.p90;
  if (const uint64_t cycles = CyclesPerFrame(result); cycles > 0) json["cycles_per_frame"] = cycles;
  if (result.one_thread) json["one_thread_median_ms"] = result.one_thread->median;
  if (result.naive) json["naive_median_ms"] = result.naive->median;
  if (result.onednn) {
    json["onednn"] = result.onednn_note;
    json["onednn_median_ms"] = result.onednn->median;
    json["onednn_agreement"] = result.onednn_agreement;
  }
  for (int i = 0; i < model.layer_count(); ++i) {
    nlohmann::ordered_json layer;
    layer["name"] = model.layers[i].name;
    layer["backend"] = result.placement[i].backend;
    layer["kernel"] = result.placement[i].kernel;
    layer["median_ms"] = result.ours.layer_medians[i];
    if (result.layer_cycles[i] > 0) layer["cycles"] = result.layer_cycles[i];
    if (result.naive) layer["naive_median_ms"] = result.naive->layer_medians[i];
    if (result.onednn) layer["onednn_median_ms"] = result.onednn->layer_medians[i];
    json["layers"].push_back(layer);
  }
  return json.dump() + "\n";
}

}  // namespace hikonv::bench
