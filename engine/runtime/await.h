#ifndef ENGINE_RUNTIME_AWAIT_H_
#define ENGINE_RUNTIME_AWAIT_H_

#include <future>
#include <memory>
#include <utility>

#include "engine/runtime/backend.h"

namespace hikonv {

// Calls `start` with a DoneCallback, and waits for the status that the callback is given.
template <typename Start>
absl::Status Await(Start start) {
  // Shared, as the waiter can return while the callback is still inside set_value.
  auto result = std::make_shared<std::promise<absl::Status>>();
  std::future<absl::Status> finished = result->get_future();
  start(DoneCallback([result](absl::Status status) { result->set_value(std::move(status)); }));
  return finished.get();
}

}  // namespace hikonv

#endif  // ENGINE_RUNTIME_AWAIT_H_
