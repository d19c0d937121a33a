// The largest images accepted. The server and its clients share these.
#ifndef ENGINE_VISION_LIMITS_H_
#define ENGINE_VISION_LIMITS_H_

#include <cstdint>

namespace hikonv {

// Of an encoded file, or of a buffer of raw pixels that is sent to the server.
inline constexpr int kMaxImageBytes = 32 << 20;

inline constexpr int64_t kMaxImagePixels = 64'000'000;
inline constexpr int kMaxImageSide = 1'000'000;

// Every scan costs a pass over the picture, however short it is. Encoders write about 10.
inline constexpr int kMaxJpegScans = 64;

}  // namespace hikonv

#endif  // ENGINE_VISION_LIMITS_H_
