// A request's images on their way through the pipeline, whichever API they came by.
#ifndef SERVER_PIPELINE_CALL_H_
#define SERVER_PIPELINE_CALL_H_

#include <atomic>
#include <functional>
#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/vision/box.h"
#include "server/pipeline/image_source.h"
#include "server/pipeline/served_model.h"
#include "server/scheduling/admission.h"
#include "server/scheduling/batcher.h"

namespace hikonv::server {

struct Call;

struct Frame : BatchItem {
  Call* call = nullptr;
  ImageSource source;
  size_t decode_bytes = 0;
  NetworkInput input;

  // The answer. The fields after the status hold nothing unless it is OK.
  absl::Status status;
  ImageSize image_size;
  Detection detection;
  std::vector<int32_t> sums;  // Only if the call keeps them.
  int batch_size = 0;
  Duration queue_time{0};
  Duration decode_time{0};
  Duration network_time{0};
};

// The RPC owns it, and keeps it and the request's memory from its submission until `done`.
struct Call {
  Call(std::shared_ptr<const ServedModel> served, TimePoint due)
      : model(std::move(served)), deadline(due) {}

  // Adds a frame, which has failed already if `source` is an error or has a bad header.
  void AddImage(const absl::StatusOr<ImageSource>& source);

  // Whether any frame has not failed.
  bool has_work() const;

  // DEADLINE_EXCEEDED or CANCELLED, which gRPC reports to a server in the same way.
  absl::Status WhyCancelled() const;

  const std::shared_ptr<const ServedModel> model;
  const TimePoint arrival = Clock::now();
  const TimePoint deadline;
  size_t request_bytes = 0;
  bool keep_sums = false;
  bool live = false;
  std::vector<Frame> frames;
  // Called on a worker once every frame has its answer. It may destroy the call.
  std::function<void()> done;

  // The pipeline's own.
  Load load;
  bool one_at_a_time = false;
  std::atomic<int> unanswered{0};
  std::atomic<bool> cancelled{false};
};

}  // namespace hikonv::server

#endif  // SERVER_PIPELINE_CALL_H_
