#ifndef SERVER_APP_SERVER_H_
#define SERVER_APP_SERVER_H_

#include "absl/status/status.h"
#include "server/app/config.h"

namespace hikonv::server {

// Starts, serves until SIGTERM or SIGINT, and drains. An error means that it could not start.
// BlockSignals must have been called.
absl::Status RunServer(const Config& config);

}  // namespace hikonv::server

#endif  // SERVER_APP_SERVER_H_
