// Makes any bytes, such as a file's name or a server's message, safe in each kind of output.
#ifndef CLIENTS_CPP_CLI_TEXT_H_
#define CLIENTS_CPP_CLI_TEXT_H_

#include <string>

#include "absl/strings/string_view.h"

namespace hikonv::cli {

// Spells control characters and bytes that are not UTF-8 as \xNN.
std::string Printable(absl::string_view text);

// With its quotes. A byte that is not UTF-8 becomes \udcNN, which Python maps back to that byte.
std::string JsonString(absl::string_view text);

// Quoted where needed. A name that a spreadsheet would take for a formula, a number or a date
// gets "./" in front, which names the same file.
std::string CsvFileName(absl::string_view name);

}  // namespace hikonv::cli

#endif  // CLIENTS_CPP_CLI_TEXT_H_
