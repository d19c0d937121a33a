#ifndef ENGINE_BENCH_ONEDNN_NETWORK_H_
#define ENGINE_BENCH_ONEDNN_NETWORK_H_

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/types/span.h"
#include "engine/kernels/isa.h"
#include "engine/model/model.h"

namespace hikonv::bench {

// The peer to beat: the same network in oneDNN's int8 primitives. Tensors are NHWC bytes, weights
// are reordered once into oneDNN's own layout, the activation is fused as bias, scale and clip,
// and primitives and scratch memory are made ahead. Pooling is a primitive of its own, as oneDNN
// cannot fuse it. Its float rounding makes a few levels differ from the exact ones.
class OneDnnNetwork {
 public:
  struct Options {
    int threads = 1;
    int batch = 1;
    Isa max_isa = HostIsa();  // Only a process's first network can set it.
  };

  // Every frame of the batch is `input`. Fails if the program was built without oneDNN.
  static absl::StatusOr<std::unique_ptr<OneDnnNetwork>> Create(const Model& model,
                                                               absl::Span<const uint8_t> input,
                                                               const Options& options);
  virtual ~OneDnnNetwork() = default;

  // Convolution and pooling, from the previous layer's last output.
  virtual void RunLayer(int layer) = 0;

  // The first frame's.
  virtual absl::Span<const uint8_t> Output(int layer) const = 0;

  // Its version, and the implementation that it chose for the largest layer.
  virtual std::string Description() const = 0;
};

}  // namespace hikonv::bench

#endif  // ENGINE_BENCH_ONEDNN_NETWORK_H_
