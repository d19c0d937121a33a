// Reads a table of labels as spreadsheets and people save it.
#include <iconv.h>

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "clients/cpp/cli/labels.h"

namespace hikonv::cli {
namespace {

// Null for UTF-8 and other encodings of a byte a letter.
const char* WideEncodingOf(absl::string_view bytes) {
  if (bytes.size() < 4) return nullptr;
  if (absl::StartsWith(bytes, {"\xFF\xFE\0\0", 4})) return "UTF-32LE";
  if (absl::StartsWith(bytes, {"\0\0\xFE\xFF", 4})) return "UTF-32BE";
  if (absl::StartsWith(bytes, "\xFF\xFE") || bytes[1] == '\0') return "UTF-16LE";
  if (absl::StartsWith(bytes, "\xFE\xFF") || bytes[0] == '\0') return "UTF-16BE";
  return nullptr;
}

absl::StatusOr<std::string> ToUtf8(absl::string_view bytes) {
  const char* encoding = WideEncodingOf(bytes);
  if (encoding == nullptr) return std::string(bytes);
  std::string text(2 * bytes.size(), '\0');
  char* from = const_cast<char*>(bytes.data());
  char* to = text.data();
  size_t unread = bytes.size();
  size_t room = text.size();
  if (iconv_t converter = iconv_open("UTF-8", encoding);
      converter != reinterpret_cast<iconv_t>(-1)) {
    iconv(converter, &from, &unread, &to, &room);
    iconv_close(converter);
  }
  if (unread > 0) {
    return absl::InvalidArgumentError(absl::StrCat("it is not valid ", encoding, " text"));
  }
  text.resize(text.size() - room);
  return text;
}

struct CsvRow {
  int line = 0;
  std::vector<std::string> cells;  // Without empty ones at the end.
  bool unclosed_quote = false;
};

class CsvScanner {
 public:
  CsvScanner(absl::string_view text, char delimiter) : rest_(text), delimiter_(delimiter) {}

  bool done() const { return rest_.empty(); }

  CsvRow Next() {
    CsvRow row{line_};
    std::string cell;
    bool quoted = false;
    while (!rest_.empty()) {
      const char c = Take();
      const bool doubled = c == '"' && quoted && absl::ConsumePrefix(&rest_, "\"");
      if (c == '"' && !doubled && (quoted || Trimmed(cell).empty())) {
        quoted = !quoted;
      } else if (c == '\n' && !quoted) {
        break;
      } else if (c == delimiter_ && !quoted) {
        row.cells.push_back(Trimmed(std::exchange(cell, "")));
      } else {
        cell += c;
      }
    }
    row.cells.push_back(Trimmed(cell));
    while (!row.cells.empty() && row.cells.back().empty()) row.cells.pop_back();
    row.unclosed_quote = quoted;
    return row;
  }

 private:
  // Any kind of line break comes out as \n.
  char Take() {
    char c = rest_.front();
    rest_.remove_prefix(absl::StartsWith(rest_, "\r\n") ? 2 : 1);
    if (c == '\r') c = '\n';
    line_ += c == '\n';
    return c;
  }

  absl::string_view rest_;
  char delimiter_;
  int line_ = 1;
};

// The file's column, then the corners'.
using CsvColumns = std::array<size_t, 5>;

// Each column's titles, the likeliest first, in lower case and without spaces or punctuation.
constexpr const char* kColumnTitles[] = {"file filename image imagename imagefile path name",
                                         "xmin x1 left", "ymin y1 top", "xmax x2 right",
                                         "ymax y2 bottom"};

struct CsvHeader {
  CsvColumns columns{};
  int found = 0;
  std::string problem;
};

CsvHeader MatchHeader(std::vector<std::string> cells) {
  for (std::string& cell : cells) {
    std::erase_if(cell, [](char c) { return !absl::ascii_isalnum(c); });
    absl::AsciiStrToLower(&cell);
    if (absl::EndsWith(cell, "px")) cell.resize(cell.size() - 2);
  }
  CsvHeader header;
  for (size_t i = 0; i < header.columns.size(); ++i) {
    const std::vector<std::string> titles = absl::StrSplit(kColumnTitles[i], ' ');
    const auto title = std::find_first_of(titles.begin(), titles.end(), cells.begin(), cells.end());
    if (title == titles.end()) {
      header.problem = absl::StrCat("the header has no column '", titles[0], "'");
      continue;
    }
    ++header.found;
    header.columns[i] = std::find(cells.begin(), cells.end(), *title) - cells.begin();
    if (std::count(cells.begin(), cells.end(), *title) > 1) {
      header.problem = absl::StrCat("the header has two columns '", *title, "'");
    }
  }
  return header;
}

absl::StatusOr<std::vector<Label>> ReadCsvRows(CsvScanner& scanner, const CsvRow& titles,
                                               const CsvColumns& columns, bool dots_may_group,
                                               const std::string& file) {
  std::vector<Label> labels;
  while (!scanner.done()) {
    CsvRow row = scanner.Next();
    const auto refuse = [&](absl::string_view reason) {
      return absl::InvalidArgumentError(absl::StrCat("line ", row.line, ": ", reason));
    };
    if (row.unclosed_quote) return refuse("a quote is never closed");
    const bool is_comment = row.cells.size() == 1 && absl::StartsWith(row.cells[0], "#");
    if (row.cells.empty() || is_comment || row.cells == titles.cells) continue;
    if (row.cells.size() > titles.cells.size()) {
      return refuse(absl::StrCat("it has ", row.cells.size(), " cells but the header has ",
                                 titles.cells.size(), "; quote a cell that holds the separator"));
    }
    row.cells.resize(titles.cells.size());
    const auto cell = [&](int column) { return row.cells[columns[column]]; };
    if (cell(0).empty()) return refuse("it names no file");
    const absl::StatusOr<client::Box> box =
        ParseCorners({cell(1), cell(2), cell(3), cell(4)}, dots_may_group);
    if (!box.ok()) return refuse(box.status().message());
    labels.push_back({cell(0), absl::StrCat(file, " line ", row.line), *box});
  }
  if (labels.empty()) return absl::InvalidArgumentError("it has no rows below its header");
  return labels;
}

}  // namespace

absl::StatusOr<std::vector<Label>> ParseCsvLabels(absl::string_view bytes,
                                                  const std::string& file) {
  constexpr int kMaxRowsAboveHeader = 50;
  if (absl::StartsWith(bytes, "PK\x03\x04") || absl::StartsWith(bytes, "\xD0\xCF\x11\xE0")) {
    return absl::InvalidArgumentError("it is a workbook or an archive; save it as CSV");
  }
  const absl::StatusOr<std::string> text = ToUtf8(bytes);
  if (!text.ok()) return text.status();

  // The separator is the one with which some row reads as the header.
  CsvHeader closest{.found = 1, .problem = "no row is a header"};
  for (const char delimiter : {',', ';', '\t', '|'}) {
    CsvScanner scanner(absl::StripSuffix(*text, "\x1A"), delimiter);
    for (int i = 0; i < kMaxRowsAboveHeader && !scanner.done(); ++i) {
      const CsvRow row = scanner.Next();
      const CsvHeader header = MatchHeader(row.cells);
      if (header.problem.empty()) {
        return ReadCsvRows(scanner, row, header.columns, delimiter == ';', file);
      }
      if (header.found > closest.found) closest = header;
    }
  }
  return absl::InvalidArgumentError(closest.problem +
                                    "; it needs the columns file, xmin, ymin, xmax and ymax");
}

}  // namespace hikonv::cli
