// Limits that the server and its clients share.
#ifndef PROTO_LIMITS_H_
#define PROTO_LIMITS_H_

namespace hikonv {

// The largest gRPC message, in either direction.
inline constexpr int kMaxMessageBytes = 64 << 20;

}  // namespace hikonv

#endif  // PROTO_LIMITS_H_
