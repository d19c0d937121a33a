#ifndef SERVER_APP_HTTP_ENDPOINT_H_
#define SERVER_APP_HTTP_ENDPOINT_H_

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/app/listen_address.h"

struct mg_connection;
struct mg_context;

namespace hikonv::server {

// Serves /metrics, /livez and /readyz on threads of its own, so that load cannot delay a probe.
class HttpEndpoint {
 public:
  // Called from several threads.
  struct Sources {
    std::function<std::string()> metrics;
    std::function<bool()> ready;
  };

  static absl::StatusOr<std::unique_ptr<HttpEndpoint>> Start(const ListenAddress& address,
                                                             Sources sources);
  ~HttpEndpoint();

  // With the port that was really bound.
  const ListenAddress& address() const { return address_; }

 private:
  HttpEndpoint(ListenAddress address, Sources sources)
      : address_(std::move(address)), sources_(std::move(sources)) {}

  static int Handle(mg_connection* connection);

  ListenAddress address_;
  const Sources sources_;
  mg_context* context_ = nullptr;
};

}  // namespace hikonv::server

#endif  // SERVER_APP_HTTP_ENDPOINT_H_
