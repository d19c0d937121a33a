// Prints the box in an image, with no server: detect_in_process IMAGE [MODEL]
#include <fstream>
#include <iostream>
#include <memory>
#include <sstream>
#include <string>
#include <vector>

#include "engine/model/load_model.h"
#include "engine/runtime/cpu_count.h"
#include "engine/runtime/executor.h"
#include "engine/vision/box.h"
#include "engine/vision/decode.h"

namespace {

absl::StatusOr<hikonv::Detection> Detect(const absl::StatusOr<hikonv::Model>& model,
                                         const std::string& file) {
  if (!model.ok()) return model.status();
  hikonv::ThreadPool pool(hikonv::AvailableCpus());
  const auto executor = hikonv::Executor::Create(std::make_shared<hikonv::Model>(*model), pool, {});
  if (!executor.ok()) return executor.status();

  std::vector<uint8_t> pixels(model->input.size());
  const auto size = hikonv::DecodeResized(file, hikonv::InputSize(*model), pixels.data());
  if (!size.ok()) return size.status();

  std::vector<int32_t> sums(model->OutputShape().size());
  const hikonv::FrameBuffers frame{pixels.data(), sums.data()};
  if (absl::Status status = (*executor)->Run({&frame, 1}); !status.ok()) return status;
  return hikonv::DecodeBox(*model, sums.data(), *size);
}

}  // namespace

int main(int argc, char** argv) {
  const std::ifstream image(argc > 1 ? argv[1] : "", std::ios::binary);
  if (!image || argc > 3) {
    std::cerr << "usage: detect_in_process IMAGE [MODEL]\n";
    return 2;
  }
  const auto detection = Detect(argc > 2 ? hikonv::LoadModel(argv[2]) : hikonv::EmbeddedModel(),
                                (std::ostringstream() << image.rdbuf()).str());
  if (!detection.ok()) {
    std::cerr << detection.status() << "\n";
    return 1;
  }
  const hikonv::Box& box = detection->box;
  std::cout << box.xmin << " " << box.ymin << " " << box.xmax << " " << box.ymax << "\n";
}
