// True boxes, from Pascal VOC XML files or a CSV table. Every error is INVALID_ARGUMENT.
#ifndef CLIENTS_CPP_CLI_LABELS_H_
#define CLIENTS_CPP_CLI_LABELS_H_

#include <array>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "clients/cpp/cli/files.h"
#include "clients/cpp/client.h"

namespace hikonv::cli {

struct Label {
  std::string name;    // A path whose end is the image's, but perhaps for the extension.
  std::string origin;  // The file and line, for messages.
  client::Box box;
};

inline constexpr std::array<const char*, 4> kCornerNames = {"xmin", "ymin", "xmax", "ymax"};

// Reads corners in that order, with a decimal point or comma. Where `dots_may_group`, as in
// tables from countries with the decimal comma, 1.234 is as ambiguous as 1,234.
absl::StatusOr<client::Box> ParseCorners(const std::array<std::string, 4>& texts,
                                         bool dots_may_group = false);

// Without the spaces around it, no-break and zero-width ones included.
std::string Trimmed(absl::string_view text);

absl::StatusOr<std::vector<Label>> ParseCsvLabels(absl::string_view bytes, const std::string& file);
absl::StatusOr<client::Box> ParseVocLabel(absl::string_view bytes);

// Reads `source`, which is a CSV file, an XML file or a folder of XML files. If it is empty,
// reads the XML file beside each image, or else labels.csv there.
absl::StatusOr<std::vector<Label>> LoadLabels(const fs::path& source,
                                              const std::vector<Input>& images);

// The box for each image, from the label whose name shares most of the end of its path.
std::vector<absl::StatusOr<client::Box>> MatchLabels(const std::vector<Label>& labels,
                                                     const std::vector<Input>& images);

}  // namespace hikonv::cli

#endif  // CLIENTS_CPP_CLI_LABELS_H_
