// Prints the box that a server finds in an image: detect_on_server IMAGE HOST:PORT
#include <fstream>
#include <iostream>
#include <sstream>
#include <string>

#include "clients/cpp/client.h"

int main(int argc, char** argv) {
  const std::ifstream image(argc == 3 ? argv[1] : "", std::ios::binary);
  if (!image) {
    std::cerr << "usage: detect_on_server IMAGE HOST:PORT\n";
    return 2;
  }
  const std::string file = (std::ostringstream() << image.rdbuf()).str();

  const auto client = hikonv::client::Client::Create({.server = argv[2]});
  const auto detection = client.ok() ? client->Detect(file) : client.status();
  if (!detection.ok()) {
    std::cerr << detection.status() << "\n";
    return 1;
  }
  const auto [xmin, ymin, xmax, ymax] = detection->box;
  std::cout << xmin << " " << ymin << " " << xmax << " " << ymax << "\n";
}
