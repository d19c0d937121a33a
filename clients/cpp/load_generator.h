// Drives a server with Detect calls. It serves `hikonv load` and is not part of the public API.
#ifndef CLIENTS_CPP_LOAD_GENERATOR_H_
#define CLIENTS_CPP_LOAD_GENERATOR_H_

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "clients/cpp/client.h"

namespace hikonv::client {

struct LoadOptions {
  // Requests a second, evenly spaced whatever the replies do. With 0 the loop is closed: each
  // reply lets the next request go.
  double rate = 0;
  int concurrency = 1;  // The most requests in flight.
  // Sending stops at the first of these two bounds, and the replies are then awaited.
  int64_t requests = 0;
  absl::Duration duration;
  int64_t reconnect_every = 0;  // Requests on one connection; 0 keeps it.
};

struct LoadReport {
  double seconds = 0;  // To the last reply, or to the end of an open loop's schedule.
  int64_t unsent = 0;  // Fell due in an open loop, but the time ran out first.
  std::map<absl::StatusCode, int64_t> statuses;
  absl::Status first_error;
  // Of the successes, sorted. In an open loop each counts from when its request was due, so a
  // stall shows in every request that it held up.
  std::vector<float> latencies_ms;
};

// Sends the files in turn.
absl::StatusOr<LoadReport> GenerateLoad(const Client::Options& connection,
                                        const LoadOptions& options,
                                        const std::vector<std::string>& files);

}  // namespace hikonv::client

#endif  // CLIENTS_CPP_LOAD_GENERATOR_H_
