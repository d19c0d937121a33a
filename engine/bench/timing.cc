#include "engine/bench/timing.h"

#include <algorithm>
#include <chrono>
#include <cmath>

namespace hikonv::bench {

double MillisecondsOf(absl::FunctionRef<void()> work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now() - start)
      .count();
}

double Quantile(std::vector<double> samples, double fraction) {
  if (samples.empty()) return 0;
  const auto chosen = samples.begin() + std::lround(fraction * (samples.size() - 1));
  std::nth_element(samples.begin(), chosen, samples.end());
  return *chosen;
}

}  // namespace hikonv::bench
