// How the client library reaches a server.
#ifndef CLIENTS_CPP_CHANNEL_H_
#define CLIENTS_CPP_CHANNEL_H_

#include <grpcpp/channel.h>
#include <grpcpp/support/status.h>

#include <memory>

#include "clients/cpp/client.h"

namespace hikonv::client {

// Checks the options. The channel shares its connections with no other.
absl::StatusOr<std::shared_ptr<grpc::Channel>> OpenChannel(const Client::Options& options);

// The pause before retry `retry`, counted from 0. It is randomized to keep clients out of step.
absl::Duration RetryBackoff(int retry);

absl::Status ToStatus(const grpc::Status& status);

}  // namespace hikonv::client

#endif  // CLIENTS_CPP_CHANNEL_H_
