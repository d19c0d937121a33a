#include "engine/model/model_file.h"

#include <gtest/gtest.h>

#include <limits>
#include <set>

#include "absl/strings/str_cat.h"
#include "engine/model/bit_stream.h"
#include "engine/model/synthetic.h"
#include "engine/testing/test_support.h"

namespace hikonv {
namespace {

using testing::FailsWith;

// What testdata/version1.hkm holds. Neither may ever change.
Model Version1Model() {
  constexpr int32_t kLeast = std::numeric_limits<int32_t>::min();
  constexpr int32_t kMost = std::numeric_limits<int32_t>::max();
  return {.name = "v1",
          .input = {5, 7, 3},
          .layers = {{.name = "a",
                      .in_channels = 3,
                      .out_channels = 2,
                      .kernel_size = 1,
                      .input_bits = 8,
                      .weight_bits = 3,
                      .output_bits = 2,
                      .pool = true,
                      .weights = {-4, 3, 0, -1, 1, 2},
                      .activations = {{false, {-10, 5, 21}}, {true, {kLeast, kMost, kMost}}}},
                     {.name = "b",
                      .in_channels = 2,
                      .out_channels = 1,
                      .kernel_size = 3,
                      .input_bits = 2,
                      .weight_bits = 1,
                      .output_bits = 1,
                      .weights = {0, -1, -1, 0, 0, 0, -1, 0, -1, -1, -1, 0, 0, 0, 0, -1, 0, -1},
                      .activations = {{false, {-7}}}},
                     {.name = "head",
                      .in_channels = 1,
                      .out_channels = 6,
                      .kernel_size = 1,
                      .input_bits = 1,
                      .weight_bits = 8,
                      .output_bits = 0,
                      .weights = {-128, 127, 0, 1, -1, 64}}},
          .head = {127, 12.5, 30, {0.5, -1, 0.1F, 2, -3, 0}}};
}

std::string Version1File() {
  return testing::ReadFile(testing::SourcePath("engine/model/testdata/version1.hkm"));
}

std::string Version1Body() {
  const std::string body = Version1File().substr(internal::kModelFileHeaderSize);
  return body.substr(0, body.size() - internal::kModelFileChecksumSize);
}

absl::Status ParseSealed(const std::string& body) {
  return ParseModelFile(internal::SealModelFile(body)).status();
}

Model RandomChain(std::mt19937& random) {
  Model model{.name = "chain", .input = {16, 17, 3}};
  for (int left = random() % 4; left >= 0; --left) {
    const bool last = left == 0;
    model.layers.push_back(
        {.name = absl::StrCat("layer", left),
         .in_channels = model.OutputShape().channels,
         .out_channels = static_cast<int>(last ? 12 : 1 + random() % 5),
         .kernel_size = static_cast<int>(1 + random() % 4 * 2),
         .input_bits = model.layers.empty() ? 8 : model.layers.back().output_bits,
         .weight_bits = static_cast<int>(1 + random() % 8),
         .output_bits = static_cast<int>(last ? 0 : 1 + random() % 8),
         .pool = !last && random() % 2 == 0});
  }
  FillSyntheticModel(model, kWeightPatterns[random() % std::size(kWeightPatterns)], random);
  return model;
}

TEST(ModelFile, Version1StillOpens) {
  const absl::StatusOr<Model> model = ParseModelFile(Version1File());
  ASSERT_OK(model);
  EXPECT_TRUE(*model == Version1Model());
  EXPECT_EQ(ModelVersion(*model), "be977f360f5a");
}

TEST(ModelFile, RoundTripsAnyBitWidths) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 300; ++trial) {
    Model model = RandomChain(random);
    // Batch norm gives even steps, but a model may have any.
    if (trial % 2 == 0 && model.layer_count() > 1) {
      std::vector<int32_t>& thresholds = model.layers[0].activations[0].thresholds;
      for (int32_t& threshold : thresholds) threshold = static_cast<int32_t>(random());
      std::sort(thresholds.begin(), thresholds.end());
    }
    const absl::StatusOr<Model> parsed = ParseModelFile(SerializeModelFile(model).value());
    ASSERT_OK(parsed);
    ASSERT_TRUE(*parsed == model) << "trial " << trial;
  }
}

TEST(ModelFile, HoldsUltraNetInAbout110Kilobytes) {
  const Model model = SyntheticUltraNet(WeightPattern::kUniform, 1);
  EXPECT_LT(SerializeModelFile(model).value().size(), 110'000);
}

TEST(ModelFile, IsNotWrittenForAnInvalidModel) {
  Model model = Version1Model();
  model.layers[0].weights[0] = 4;
  EXPECT_TRUE(FailsWith(SerializeModelFile(model), "does not fit 3 bits"));
}

TEST(ModelFile, NamesEveryTruncationAndFlippedBit) {
  const std::string file = Version1File();
  for (size_t size = 1; size < file.size(); ++size) {
    EXPECT_TRUE(FailsWith(ParseModelFile(file.substr(0, size)), "truncated")) << size;
  }
  EXPECT_TRUE(FailsWith(ParseModelFile(file + "\n"), "corrupt"));
  for (size_t bit = 0; bit < file.size() * 8; ++bit) {
    std::string damaged = file;
    const size_t byte = bit / 8;
    damaged[byte] ^= 1 << bit % 8;
    const char* cause = byte < 4    ? "not a hikonv model file"
                        : byte < 8  ? "signature"
                        : byte < 12 ? "format version"
                        : byte < 20 ? "its header says"
                                    : "checksum";
    EXPECT_TRUE(FailsWith(ParseModelFile(damaged), cause)) << bit;
  }
}

TEST(ModelFile, ChecksWhatLiesBehindAGoodChecksum) {
  const std::string body = Version1Body();
  ASSERT_OK(ParseSealed(body));
  for (size_t size = 0; size < body.size(); ++size) {
    EXPECT_TRUE(FailsWith(ParseSealed(body.substr(0, size)), "cut short")) << size;
  }
  EXPECT_TRUE(FailsWith(ParseSealed(body + "x"), "stray bytes"));

  constexpr size_t kLayer = 13;  // The first layer's fields, after its name.
  constexpr size_t kThresholds = kLayer + 12;
  const auto with = [&](size_t offset, const std::string& bytes) {
    return ParseSealed(std::string(body).replace(offset, bytes.size(), bytes));
  };
  EXPECT_TRUE(FailsWith(with(1, "\n"), "name must be"));
  EXPECT_TRUE(FailsWith(with(kLayer, "\xff\xff\xff\xff\xff"), "weights are cut short"));
  EXPECT_TRUE(FailsWith(with(kLayer + 5, "\x04"), "is given 8-bit"));
  EXPECT_TRUE(FailsWith(with(kLayer + 6, "\x09"), "9-bit weights"));
  EXPECT_TRUE(FailsWith(with(kLayer + 7, "\x40"), "64-bit outputs"));
  EXPECT_TRUE(FailsWith(with(kLayer + 8, "\x02"), "pooling"));
  EXPECT_TRUE(FailsWith(with(kThresholds, std::string(9, 0)), "badly coded"));
  BitWriter too_large;
  too_large.Write(0, 1);
  too_large.WriteGolomb(int64_t{1} << 31);
  EXPECT_TRUE(FailsWith(with(kThresholds, too_large.bytes()), "does not fit 32 bits"));
}

TEST(ModelVersion, FollowsWhatIsComputedAndNotNames) {
  Model model = Version1Model();
  std::set<std::string> versions = {ModelVersion(model)};
  const auto is_new = [&] { return versions.insert(ModelVersion(model)).second; };
  model.name = model.layers[0].name = "other";
  EXPECT_FALSE(is_new());
  model.layers[2].weights.back()++;
  EXPECT_TRUE(is_new());
  model.layers[1].activations[0].thresholds[0]++;
  EXPECT_TRUE(is_new());
  model.layers[1].activations[0].descending = true;
  EXPECT_TRUE(is_new());
  model.head.bias.back() = 1;
  EXPECT_TRUE(is_new());
  model.input.width++;
  EXPECT_TRUE(is_new());
}

}  // namespace
}  // namespace hikonv
