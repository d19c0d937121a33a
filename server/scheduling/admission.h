#ifndef SERVER_SCHEDULING_ADMISSION_H_
#define SERVER_SCHEDULING_ADMISSION_H_

#include <cstddef>
#include <mutex>
#include <optional>

namespace hikonv::server {

// Why a request was refused.
enum class Overload { kQueue, kMemory, kDeadline };

// What a request takes up from its admission to its answer.
struct Load {
  int images = 0;
  size_t bytes = 0;
};

// Bounds the requests in the server by their images and their memory. Thread-safe.
//
// A valid photograph can need more memory than the whole limit. One such request at a time is
// admitted beside the limit, so that it neither starves nor shuts the others out.
class Admission {
 public:
  explicit Admission(Load limit) : limit_(limit) {}

  const Load& limit() const { return limit_; }
  Load admitted() const;

  // Admits `load`, which must later be released, or names the limit that is in its way.
  std::optional<Overload> Admit(Load load);
  void Release(Load load);

 private:
  const Load limit_;

  mutable std::mutex mutex_;  // Guards the fields below.
  Load used_;
  size_t outsize_bytes_ = 0;
};

}  // namespace hikonv::server

#endif  // SERVER_SCHEDULING_ADMISSION_H_
