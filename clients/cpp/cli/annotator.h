#ifndef CLIENTS_CPP_CLI_ANNOTATOR_H_
#define CLIENTS_CPP_CLI_ANNOTATOR_H_

#include <set>
#include <string>
#include <vector>

#include "clients/cpp/cli/files.h"
#include "clients/cpp/client.h"

namespace hikonv::cli {

// Writes each image into a folder, upright and with its box drawn. It never replaces an input.
class Annotator {
 public:
  Annotator(fs::path folder, const std::vector<Input>& inputs);

  // Thread-safe.
  absl::Status Write(const Input& input, const std::string& file, const client::Box& box) const;

 private:
  fs::path folder_;
  std::set<fs::path> originals_;
};

}  // namespace hikonv::cli

#endif  // CLIENTS_CPP_CLI_ANNOTATOR_H_
