#include "engine/model/load_model.h"

#include <cerrno>
#include <cstdio>
#include <memory>

#include "absl/strings/match.h"
#include "engine/model/checkpoint/checkpoint.h"
#include "engine/model/errors.h"
#include "engine/model/foreign_file.h"

namespace hikonv {
namespace {

constexpr uintmax_t kMaxFileSize = uintmax_t{1} << 30;

absl::StatusOr<std::string> ReadWholeFile(const std::filesystem::path& path) {
  std::error_code error;
  const std::filesystem::file_status status = std::filesystem::status(path, error);
  if (error) return absl::ErrnoToStatus(error.value(), "cannot open it");
  if (is_directory(status)) return Invalid("it is a directory, not a file");
  // A pipe or device could block or never end, and could not be read again for a reload.
  if (!is_regular_file(status)) return Invalid("it is not a regular file");
  if (const uintmax_t size = file_size(path, error); !error && size > kMaxFileSize) {
    return Invalid("it has ", size, " bytes; the limit is 1 GiB");
  }
  const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  if (file == nullptr) return absl::ErrnoToStatus(errno, "cannot open it");
  std::string bytes;
  char chunk[1 << 14];
  while (const size_t count = std::fread(chunk, 1, sizeof(chunk), file.get())) {
    bytes.append(chunk, count);
    if (bytes.size() > kMaxFileSize) return Invalid("it grew past the limit of 1 GiB");
  }
  if (std::ferror(file.get()) != 0) return absl::ErrnoToStatus(errno, "cannot read it");
  return bytes;
}

bool LooksLikePickle(absl::string_view bytes) {
  return bytes.size() >= 2 && bytes[0] == '\x80' && bytes[1] >= 2 && bytes[1] <= 5;
}

}  // namespace

absl::StatusOr<Model> ParseModel(absl::string_view bytes) {
  if (LooksLikeModelFile(bytes)) return ParseModelFile(bytes);
  if (LooksLikePickle(bytes)) return ImportLegacyCheckpoint(bytes);
  if (absl::StartsWith(bytes, "PK\3\4") || absl::StartsWith(bytes, "PK\5\6")) {
    const absl::StatusOr<ZipEntries> entries = Unzip(bytes);
    return entries.ok() ? ImportZipCheckpoint(*entries) : entries.status();
  }
  return Invalid("not a PyTorch checkpoint or hikonv model file: it is ",
                 DescribeForeignFile(bytes));
}

absl::StatusOr<Model> LoadModel(const std::filesystem::path& path) {
  const absl::StatusOr<std::string> bytes = ReadWholeFile(path);
  absl::StatusOr<Model> model = bytes.ok() ? ParseModel(*bytes) : bytes.status();
  if (model.ok()) return model;
  return absl::Status(model.status().code(),
                      absl::StrCat(path.string(), ": ", model.status().message()));
}

}  // namespace hikonv
