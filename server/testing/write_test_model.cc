// write_test_model SEED HEIGHT WIDTH WEIGHTS FILE writes UltraNet with seeded weights as a model
// file.
#include <cstdlib>
#include <fstream>
#include <map>
#include <string>

#include "engine/model/model_file.h"
#include "engine/model/synthetic.h"

int main(int argc, char** argv) {
  if (argc != 6) return EXIT_FAILURE;
  using enum hikonv::WeightPattern;
  const std::map<std::string, hikonv::WeightPattern> patterns = {
      {"uniform", kUniform},           {"bell", kBell},  {"max", kAllMax},
      {"negated_max", kAllNegatedMax}, {"min", kAllMin}, {"min_or_max", kMinOrMax}};
  const hikonv::Model model = hikonv::SyntheticUltraNet(
      patterns.at(argv[4]), std::stoi(argv[1]), {std::stoi(argv[2]), std::stoi(argv[3]), 3});
  std::ofstream file(argv[5], std::ios::binary);
  file << hikonv::SerializeModelFile(model).value() << std::flush;
  return file ? EXIT_SUCCESS : EXIT_FAILURE;
}
