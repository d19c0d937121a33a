// Helpers that tests in every folder share.
#ifndef ENGINE_TESTING_TEST_SUPPORT_H_
#define ENGINE_TESTING_TEST_SUPPORT_H_

#include <gtest/gtest.h>

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace hikonv::testing {

// A path in the checkout.
std::filesystem::path SourcePath(const std::string& relative);

// A path under the folder with the published checkpoint, the real frames and the golden outputs.
std::filesystem::path PublishedPath(const std::string& relative);

inline constexpr const char* kGoldenFrames[] = {"000", "335", "670"};

// A golden frame's network input for layer -1, and otherwise that layer's output.
std::vector<uint8_t> GoldenTensor(const std::string& frame, int layer);

// These throw on failure, which fails the test.
std::string ReadFile(const std::filesystem::path& path);
void WriteFile(const std::filesystem::path& path, absl::string_view bytes);  // Makes its folders.

// A new folder, removed with this object.
class TempDir {
 public:
  TempDir();
  TempDir(const TempDir&) = delete;
  TempDir& operator=(const TempDir&) = delete;
  ~TempDir();

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path operator/(const std::string& name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

::testing::AssertionResult IsOk(const absl::Status& status);
template <typename T>
::testing::AssertionResult IsOk(const absl::StatusOr<T>& result) {
  return IsOk(result.status());
}

// Whether it is an error whose message holds `cause`.
::testing::AssertionResult FailsWith(const absl::Status& status, absl::string_view cause);
template <typename T>
::testing::AssertionResult FailsWith(const absl::StatusOr<T>& result, absl::string_view cause) {
  return FailsWith(result.status(), cause);
}

}  // namespace hikonv::testing

#define ASSERT_OK(expression) ASSERT_TRUE(::hikonv::testing::IsOk(expression))
#define EXPECT_OK(expression) EXPECT_TRUE(::hikonv::testing::IsOk(expression))

#define SKIP_WITHOUT_PUBLISHED_DATA()                                                 \
  if (!std::filesystem::exists(::hikonv::testing::PublishedPath("ultranet_4w4a.pt"))) \
  GTEST_SKIP() << "needs the published checkpoint and golden outputs in "             \
               << ::hikonv::testing::PublishedPath("")

#endif  // ENGINE_TESTING_TEST_SUPPORT_H_
