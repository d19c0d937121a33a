// What every CPU kernel implements.
#ifndef ENGINE_KERNELS_KERNEL_H_
#define ENGINE_KERNELS_KERNEL_H_

#include <cstddef>
#include <cstdint>

namespace hikonv {

// Rows [begin, end) of a layer's output, counted after pooling.
struct RowRange {
  int begin = 0;
  int end = 0;
};

// One layer at one input size, with its weights packed for one kernel. It keeps no reference to
// the layer, and many threads may run it at once.
class LayerKernel {
 public:
  static constexpr size_t kScratchAlignment = 64;

  virtual ~LayerKernel() = default;

  virtual size_t scratch_bytes() const { return 0; }

  // Ranges that start at a multiple of this waste no work. Any range is correct.
  virtual int row_step() const { return 1; }

  // Writes `rows` of the whole tensor at `output` and nothing else, reads nothing outside the
  // tensor at `input`, and allocates nothing. `scratch` is this call's own and holds anything.
  virtual void Run(const uint8_t* input, uint8_t* output, RowRange rows,
                   uint8_t* scratch) const = 0;
};

}  // namespace hikonv

#endif  // ENGINE_KERNELS_KERNEL_H_
