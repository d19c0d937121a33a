#include "server/telemetry/log.h"

#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <atomic>
#include <memory>

#include "absl/strings/str_format.h"

namespace hikonv::server {
namespace {

std::atomic<LogFormat> log_format = LogFormat::kText;

spdlog::level::level_enum SpdlogLevel(LogLevel level) {
  constexpr spdlog::level::level_enum kLevels[] = {spdlog::level::debug, spdlog::level::info,
                                                   spdlog::level::warn, spdlog::level::err};
  return kLevels[static_cast<int>(level)];
}

// The length of the UTF-8 character that `text` starts with, or 0 if it is malformed, a control
// character or a line separator.
size_t PrintableLength(absl::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return lead >= 0x20 && lead != 0x7f ? 1 : 0;
  const size_t length = lead >= 0xf8   ? 0
                        : lead >= 0xf0 ? 4
                        : lead >= 0xe0 ? 3
                        : lead >= 0xc0 ? 2
                                       : 0;
  if (length == 0 || length > text.size()) return 0;
  char32_t code = lead & (0x7f >> length);
  for (size_t i = 1; i < length; ++i) {
    if ((text[i] & 0xc0) != 0x80) return 0;
    code = code << 6 | (text[i] & 0x3f);
  }
  constexpr char32_t kLeastCode[] = {0, 0, 0xa0, 0x800, 0x10000};
  const bool surrogate = code >= 0xd800 && code <= 0xdfff;
  const bool separator = code == 0x2028 || code == 0x2029;
  return code >= kLeastCode[length] && code <= 0x10ffff && !surrogate && !separator ? length : 0;
}

std::string EscapeMessage(absl::string_view text, bool json) {
  std::string escaped;
  while (!text.empty()) {
    const size_t length = PrintableLength(text);
    if (length == 0) {
      absl::StrAppendFormat(&escaped, "%s%02x", json ? "\\u00" : "\\x",
                            static_cast<unsigned char>(text[0]));
      text.remove_prefix(1);
      continue;
    }
    if (json && (text[0] == '"' || text[0] == '\\')) escaped += '\\';
    escaped.append(text.data(), length);
    text.remove_prefix(length);
  }
  return escaped;
}

}  // namespace

void SetUpLog(LogLevel least, LogFormat format) {
  auto logger =
      std::make_shared<spdlog::logger>("hikonv", std::make_shared<spdlog::sinks::stderr_sink_mt>());
  logger->set_pattern(format == LogFormat::kJson
                          ? R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l","message":"%v"})"
                          : "%Y-%m-%dT%H:%M:%S.%eZ %l: %v",
                      spdlog::pattern_time_type::utc);
  logger->set_level(SpdlogLevel(least));
  log_format = format;
  spdlog::set_default_logger(std::move(logger));
}

bool LogEnabled(LogLevel level) { return spdlog::should_log(SpdlogLevel(level)); }

void WriteLog(LogLevel level, absl::string_view message) {
  const std::string line = EscapeMessage(message, log_format == LogFormat::kJson);
  spdlog::default_logger_raw()->log(SpdlogLevel(level), spdlog::string_view_t(line));
}

}  // namespace hikonv::server
