#include "clients/cpp/cli/text.h"

#include <cstdint>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"

namespace hikonv::cli {
namespace {

// The length of the UTF-8 character at the start of `text`, or 0 if there is none.
size_t Utf8Length(absl::string_view text) {
  const uint8_t lead = text[0];
  if (lead < 0x80) return 1;
  const size_t length = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  if (lead < 0xC2 || lead > 0xF4 || text.size() < length) return 0;
  uint32_t code = lead & (0x7F >> length);
  for (size_t i = 1; i < length; ++i) {
    if ((text[i] & 0xC0) != 0x80) return 0;
    code = code << 6 | (text[i] & 0x3F);
  }
  const bool overlong = (length == 3 && code < 0x800) || (length == 4 && code < 0x10000);
  return overlong || (code >= 0xD800 && code < 0xE000) || code > 0x10FFFF ? 0 : length;
}

bool StartsWithControl(absl::string_view character) {
  return absl::ascii_iscntrl(character[0]) ||
         (character[0] == '\xC2' && character.size() > 1 && (character[1] & 0xE0) == 0x80);
}

}  // namespace

std::string Printable(absl::string_view text) {
  std::string result;
  while (!text.empty()) {
    const size_t length = StartsWithControl(text) ? 0 : Utf8Length(text);
    if (length == 0) absl::StrAppendFormat(&result, "\\x%02x", static_cast<uint8_t>(text[0]));
    result.append(text.data(), length);
    text.remove_prefix(length == 0 ? 1 : length);
  }
  return result;
}

std::string JsonString(absl::string_view text) {
  std::string result = "\"";
  while (!text.empty()) {
    const size_t length = Utf8Length(text);
    const uint8_t first = text[0];
    if (length == 0 || absl::ascii_iscntrl(first)) {
      absl::StrAppendFormat(&result, "\\u%04x", length == 0 ? 0xDC00 + first : first);
    } else {
      if (first == '"' || first == '\\') result += '\\';
      result.append(text.data(), length);
    }
    text.remove_prefix(length == 0 ? 1 : length);
  }
  return result + '"';
}

std::string CsvFileName(absl::string_view name) {
  std::string field(name);
  const char first = field[0];
  const size_t dot = field.rfind('.');
  const bool has_extension = dot != std::string::npos && absl::ascii_isalpha(field[dot + 1]);
  if (absl::StrContains("=+-@ \t\r\n", first) || (absl::ascii_isdigit(first) && !has_extension)) {
    field.insert(0, "./");
  }
  if (field.find_first_of(",;\"\t\r\n") == std::string::npos) return field;
  return '"' + absl::StrReplaceAll(field, {{"\"", "\"\""}}) + '"';
}

}  // namespace hikonv::cli
