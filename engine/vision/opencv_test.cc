// Holds the resize to OpenCV itself. It is built where OpenCV's headers are installed.
#include <opencv2/imgproc.hpp>
#include <random>

#include "engine/vision/test_images.h"

namespace hikonv::testing {
namespace {

TEST(OpenCvTest, ResizeGivesItsBytes) {
  std::vector<ImageSize> sizes = {{1, 1},      {2, 1},     {1, 900},     {319, 161}, {320, 160},
                                  {640, 320},  {640, 360}, {640, 160},   {960, 480}, {1280, 640},
                                  {1280, 720}, {65500, 3}, {1920, 1080}, {5, 100000}};
  std::mt19937 random(3);
  const auto side = [&] { return static_cast<int>(1 + random() % 1400); };
  while (sizes.size() < 200) sizes.push_back({side(), side()});
  std::vector<uint8_t> pixels = RandomBytes(1920 * 1080 * 3);
  cv::setNumThreads(1);
  for (size_t i = 0; i < sizes.size(); ++i) {
    const auto [width, height] = sizes[i];
    const ImageSize target =
        i < 100 ? ImageSize{320, 160} : ImageSize{side() / 4 + 1, side() / 4 + 1};
    cv::Mat expected;
    cv::resize(cv::Mat(height, width, CV_8UC3, pixels.data()), expected,
               {target.width, target.height}, 0, 0, cv::INTER_LINEAR);
    EXPECT_TRUE(Resized({pixels.data(), sizes[i], size_t{3} * width}, target) ==
                std::vector<uint8_t>(expected.datastart, expected.dataend))
        << width << "x" << height << " to " << target.width << "x" << target.height;
  }
}

}  // namespace
}  // namespace hikonv::testing
