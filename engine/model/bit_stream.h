// Little-endian bit streams: values go low bit first, and fill each byte from its low bit.
#ifndef ENGINE_MODEL_BIT_STREAM_H_
#define ENGINE_MODEL_BIT_STREAM_H_

#include <algorithm>
#include <bit>
#include <cstdint>
#include <string>

#include "absl/strings/string_view.h"

namespace hikonv {

class BitWriter {
 public:
  // Writes the low `bits` bits of `value`.
  void Write(uint64_t value, int bits) {
    while (bits > 0) {
      if (free_bits_ == 0) {
        bytes_.push_back(0);
        free_bits_ = 8;
      }
      const int count = std::min(bits, free_bits_);
      const uint64_t part = (value & ((1U << count) - 1)) << (8 - free_bits_);
      bytes_.back() = static_cast<char>(bytes_.back() | part);
      value >>= count;
      bits -= count;
      free_bits_ -= count;
    }
  }

  // An Exp-Golomb code: one bit for 0, three for 1 and -1, two more for each doubling.
  void WriteGolomb(int64_t value) {
    const uint64_t code = value > 0 ? 2 * value : 1 - 2 * value;
    const int zeros = static_cast<int>(std::bit_width(code)) - 1;
    Write(0, zeros);
    Write(1, 1);
    Write(code, zeros);
  }

  void WriteBytes(absl::string_view bytes) {
    Align();
    bytes_.append(bytes.data(), bytes.size());
  }

  void Align() { free_bits_ = 0; }
  const std::string& bytes() const { return bytes_; }

 private:
  std::string bytes_;
  int free_bits_ = 0;
};

// A read past the end gives zero or nothing and sets failed(), so callers can check once.
class BitReader {
 public:
  explicit BitReader(absl::string_view bytes) : bytes_(bytes) {}

  uint64_t Read(int bits) {
    if (!Expect(bits)) return 0;
    uint64_t value = 0;
    for (int done = 0; done < bits;) {
      const int shift = position_ % 8;
      const int count = std::min(bits - done, 8 - shift);
      const uint64_t byte = static_cast<uint8_t>(bytes_[position_ / 8]);
      value |= (byte >> shift & ((1U << count) - 1)) << done;
      done += count;
      position_ += count;
    }
    return value;
  }

  // Two's complement, of 1 to 64 bits.
  int64_t ReadSigned(int bits) {
    return static_cast<int64_t>(Read(bits) << (64 - bits)) >> (64 - bits);
  }

  int64_t ReadGolomb() {
    constexpr int kMaxZeros = 40;
    int zeros = 0;
    while (!failed_ && Read(1) == 0) failed_ |= ++zeros > kMaxZeros;
    if (failed_) return 0;
    const auto code = static_cast<int64_t>(uint64_t{1} << zeros | Read(zeros));
    return code % 2 == 0 ? code / 2 : -(code / 2);
  }

  absl::string_view ReadBytes(uint64_t count) {
    Align();
    failed_ |= count > rest().size();
    if (failed_) return {};
    const absl::string_view bytes = rest().substr(0, count);
    position_ += count * 8;
    return bytes;
  }

  // Fails unless that many bits are left. Call it before allocating for them.
  bool Expect(uint64_t bits) {
    failed_ |= bits > bytes_.size() * uint64_t{8} - position_;
    return !failed_;
  }

  void Align() { position_ = (position_ + 7) / 8 * 8; }
  absl::string_view rest() const { return bytes_.substr((position_ + 7) / 8); }
  bool failed() const { return failed_; }

 private:
  absl::string_view bytes_;
  uint64_t position_ = 0;
  bool failed_ = false;
};

}  // namespace hikonv

#endif  // ENGINE_MODEL_BIT_STREAM_H_
