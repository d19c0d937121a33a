// Error plumbing for this folder's sources.
#ifndef ENGINE_MODEL_ERRORS_H_
#define ENGINE_MODEL_ERRORS_H_

#include <string>

#include "absl/status/status.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/string_view.h"

namespace hikonv {

template <typename... Parts>
absl::Status Invalid(const Parts&... parts) {
  return absl::InvalidArgumentError(absl::StrCat(parts...));
}

// Text from a file, made short and safe to log.
inline std::string Quoted(absl::string_view text) {
  constexpr size_t kMaxLength = 80;
  return absl::StrCat("'", absl::CHexEscape(text.substr(0, kMaxLength)),
                      text.size() > kMaxLength ? "...'" : "'");
}

}  // namespace hikonv

#endif  // ENGINE_MODEL_ERRORS_H_
