#include "server/rpc/rpc_support.h"

#include <string>

namespace hikonv::server {

grpc::Status ToGrpcStatus(const absl::Status& status) {
  return {static_cast<grpc::StatusCode>(status.code()), std::string(status.message())};
}

absl::Status ShuttingDownError() {
  return absl::UnavailableError("server shutting down; retry on another");
}

TimePoint DeadlineOf(const grpc::CallbackServerContext& rpc) {
  constexpr std::chrono::hours kAsGoodAsNever{24 * 365};
  const auto left = rpc.deadline() - std::chrono::system_clock::now();
  return left > kAsGoodAsNever ? TimePoint::max() : Clock::now() + left;
}

grpc::ServerUnaryReactor* FinishNow(grpc::CallbackServerContext* rpc, const absl::Status& status) {
  grpc::ServerUnaryReactor* reactor = rpc->DefaultReactor();
  reactor->Finish(ToGrpcStatus(status));
  return reactor;
}

}  // namespace hikonv::server
