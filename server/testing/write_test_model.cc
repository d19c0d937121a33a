// write_test_model SEED HEIGHT WIDTH FILE writes UltraNet with seeded weights as a model file.
#include <cstdlib>
#include <fstream>
#include <string>

#include "engine/model/model_file.h"
#include "engine/model/synthetic.h"

int main(int argc, char** argv) {
  if (argc != 5) return EXIT_FAILURE;
  const hikonv::Model model =
      hikonv::SyntheticUltraNet(hikonv::WeightPattern::kBell, std::stoi(argv[1]),
                                {std::stoi(argv[2]), std::stoi(argv[3]), 3});
  std::ofstream file(argv[4], std::ios::binary);
  file << hikonv::SerializeModelFile(model).value() << std::flush;
  return file ? EXIT_SUCCESS : EXIT_FAILURE;
}
