// The server's log: one line a message, on standard error.
#ifndef SERVER_TELEMETRY_LOG_H_
#define SERVER_TELEMETRY_LOG_H_

#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/string_view.h"

namespace hikonv::server {

enum class LogLevel { kDebug, kInfo, kWarning, kError };
enum class LogFormat { kText, kJson };

void SetUpLog(LogLevel least, LogFormat format);

bool LogEnabled(LogLevel level);

// Whatever bytes `message` holds, it stays one line of valid UTF-8 with no control characters.
void WriteLog(LogLevel level, absl::string_view message);

template <typename... Pieces>
void Log(LogLevel level, const Pieces&... pieces) {
  if (LogEnabled(level)) WriteLog(level, absl::StrCat(pieces...));
}

}  // namespace hikonv::server

#endif  // SERVER_TELEMETRY_LOG_H_
