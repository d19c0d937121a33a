#include "clients/cpp/load_generator.h"

#include <grpcpp/alarm.h>
#include <grpcpp/generic/generic_stub.h>
#include <sys/prctl.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "absl/time/clock.h"
#include "clients/cpp/channel.h"
#include "clients/cpp/messages.h"

namespace hikonv::client {
namespace {

using LoadClock = std::chrono::steady_clock;

struct LoadCall {
  const grpc::ByteBuffer* request = nullptr;
  LoadClock::time_point due;
  absl::Time deadline;
  int retries = 0;
  std::unique_ptr<grpc::Alarm> backoff;  // Set between attempts.
  std::unique_ptr<grpc::ClientContext> context;
  grpc::ByteBuffer response;
  grpc::Status status;
};

// Requests are serialized once and replies are not parsed, which leaves the CPU to the server.
class LoadRun {
 public:
  LoadRun(const Client::Options& connection, const LoadOptions& options,
          const std::vector<std::string>& files, std::shared_ptr<grpc::Channel> channel)
      : connection_(connection), options_(options), channel_(std::move(channel)) {
    for (const std::string& file : files) {
      v1::DetectRequest request;
      ToMessage(file, *request.mutable_image());
      const grpc::Slice bytes(request.SerializeAsString());
      requests_.emplace_back(&bytes, 1);
    }
  }

  LoadReport Run() {
    start_ = last_reply_ = LoadClock::now();
    end_ = start_ + absl::ToChronoNanoseconds(options_.duration);
    std::thread receiver([&] { Receive(); });
    std::unique_lock lock(mutex_);
    if (options_.rate > 0) {
      SendOnSchedule(lock);
    } else {
      FillClosedLoop();
    }
    reply_came_.wait(lock, [&] { return in_flight_ == 0; });
    lock.unlock();
    queue_.Shutdown();
    receiver.join();

    report_.seconds = std::chrono::duration<double>(last_reply_ - start_).count();
    if (options_.rate > 0) report_.seconds = std::max(report_.seconds, sent_ / options_.rate);
    std::sort(report_.latencies_ms.begin(), report_.latencies_ms.end());
    return std::move(report_);
  }

 private:
  void SendOnSchedule(std::unique_lock<std::mutex>& lock) {
    prctl(PR_SET_TIMERSLACK, 1);  // By default each sleep overruns by 50 us.
    const int64_t planned = std::min<double>(
        options_.requests, std::ceil(options_.rate * absl::ToDoubleSeconds(options_.duration)));
    // A request that is due just before the end should not be lost to a late wake-up.
    const LoadClock::time_point give_up = end_ + std::chrono::milliseconds(100);
    while (sent_ < planned) {
      const LoadClock::time_point due =
          start_ + absl::ToChronoNanoseconds(absl::Seconds(sent_ / options_.rate));
      lock.unlock();
      std::this_thread::sleep_until(due);
      lock.lock();
      reply_came_.wait_until(lock, give_up, [&] { return in_flight_ < options_.concurrency; });
      if (LoadClock::now() >= give_up) break;
      Send(due);
    }
    report_.unsent = planned - sent_;
  }

  void FillClosedLoop() {
    while (in_flight_ < options_.concurrency && sent_ < options_.requests &&
           LoadClock::now() < end_) {
      Send(LoadClock::now());
    }
  }

  void Send(LoadClock::time_point due) {
    if (options_.reconnect_every > 0 && sent_ > 0 && sent_ % options_.reconnect_every == 0) {
      // The old connection closes after its last call.
      channel_ = OpenChannel(connection_).value_or(channel_);
    }
    Attempt(new LoadCall{.request = &requests_[sent_ % requests_.size()],
                         .due = due,
                         .deadline = absl::Now() + connection_.timeout});
    ++sent_;
    ++in_flight_;
  }

  // The queue owns the call until Receive takes it out.
  void Attempt(LoadCall* call) {
    call->backoff.reset();
    call->context = std::make_unique<grpc::ClientContext>();
    call->context->set_deadline(absl::ToChronoTime(call->deadline));
    const auto reader = grpc::GenericStub(channel_).PrepareUnaryCall(
        call->context.get(), "/hikonv.v1.Detector/Detect", *call->request, &queue_);
    reader->StartCall();
    reader->Finish(&call->response, &call->status, call);
  }

  bool RetryLater(LoadCall* call) {
    if (call->status.error_code() != grpc::UNAVAILABLE || call->retries == connection_.retries) {
      return false;
    }
    const absl::Time resume = absl::Now() + RetryBackoff(call->retries++);
    if (resume >= call->deadline) return false;
    call->backoff = std::make_unique<grpc::Alarm>();
    call->backoff->Set(&queue_, absl::ToChronoTime(resume), call);
    return true;
  }

  void Receive() {
    void* tag = nullptr;
    bool ok = false;
    while (queue_.Next(&tag, &ok)) {
      const LoadClock::time_point now = LoadClock::now();
      const std::lock_guard lock(mutex_);
      auto* call = static_cast<LoadCall*>(tag);
      if (call->backoff != nullptr) {
        Attempt(call);
      } else if (!RetryLater(call)) {
        Complete(std::unique_ptr<LoadCall>(call), now);
      }
    }
  }

  void Complete(std::unique_ptr<LoadCall> call, LoadClock::time_point now) {
    const absl::Status status = ToStatus(call->status);
    ++report_.statuses[status.code()];
    report_.first_error.Update(status);
    if (status.ok()) {
      report_.latencies_ms.push_back(
          std::chrono::duration<float, std::milli>(now - call->due).count());
    }
    call.reset();
    last_reply_ = now;
    --in_flight_;
    if (options_.rate == 0) FillClosedLoop();
    if (in_flight_ == 0 || in_flight_ == options_.concurrency - 1) reply_came_.notify_one();
  }

  const Client::Options connection_;
  const LoadOptions options_;
  std::vector<grpc::ByteBuffer> requests_;
  grpc::CompletionQueue queue_;
  LoadClock::time_point start_;
  LoadClock::time_point end_;

  std::mutex mutex_;  // Guards the fields below.
  std::condition_variable reply_came_;
  std::shared_ptr<grpc::Channel> channel_;
  int64_t sent_ = 0;
  int in_flight_ = 0;
  LoadClock::time_point last_reply_;
  LoadReport report_;
};

}  // namespace

absl::StatusOr<LoadReport> GenerateLoad(const Client::Options& connection,
                                        const LoadOptions& options,
                                        const std::vector<std::string>& files) {
  if (files.empty()) return absl::InvalidArgumentError("there are no images to send");
  const absl::StatusOr<std::shared_ptr<grpc::Channel>> channel = OpenChannel(connection);
  if (!channel.ok()) return channel.status();
  // So that connecting is not counted in the first latency.
  (*channel)->WaitForConnected(absl::ToChronoTime(absl::Now() + absl::Seconds(1)));
  return LoadRun(connection, options, files, *channel).Run();
}

}  // namespace hikonv::client
