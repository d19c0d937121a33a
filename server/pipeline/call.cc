#include "server/pipeline/call.h"

#include <algorithm>

#include "engine/vision/decode.h"

namespace hikonv::server {
namespace {

// A little over 1080p. Larger files take many times as long as the network does.
constexpr int64_t kQuickDecodePixels = 2'100'000;

}  // namespace

void Call::AddImage(const absl::StatusOr<ImageSource>& source) {
  Frame& frame = frames.emplace_back();
  frame.call = this;
  frame.arrival = arrival;
  frame.deadline = deadline;
  frame.cancelled = &cancelled;
  frame.group = model.get();
  frame.live = live;
  frame.status = source.status();
  if (!source.ok()) return;

  frame.source = *source;
  if (const auto* file = std::get_if<EncodedFile>(&frame.source)) {
    const absl::StatusOr<ImageInfo> info = ProbeImage(file->bytes);
    frame.status = info.status();
    if (!info.ok()) return;
    frame.decode_bytes = info->decode_bytes;
    frame.slow_to_decode = info->size.pixels() > kQuickDecodePixels;
  }
}

absl::Status Call::WhyCancelled() const {
  // The client's deadline comes a little before the server's copy of it, which is rounded up.
  const TimePoint now = Clock::now();
  const Duration skew = std::chrono::milliseconds(5) + (now - arrival) / 50;
  return now + skew >= deadline ? absl::DeadlineExceededError("the deadline ran out")
                                : absl::CancelledError("the call was cancelled");
}

bool Call::has_work() const {
  return std::any_of(frames.begin(), frames.end(),
                     [](const Frame& frame) { return frame.status.ok(); });
}

}  // namespace hikonv::server
