// Chooses a kernel for a layer.
#ifndef ENGINE_KERNELS_SELECTION_H_
#define ENGINE_KERNELS_SELECTION_H_

#include <memory>

#include "absl/strings/string_view.h"
#include "engine/kernels/kernel.h"
#include "engine/kernels/options.h"
#include "engine/model/model.h"

namespace hikonv {

struct SelectedKernel {
  absl::string_view name;
  std::unique_ptr<LayerKernel> kernel;
};

// Finds a kernel for every valid layer.
SelectedKernel SelectKernel(const Layer& layer, Shape input, const KernelOptions& options);

}  // namespace hikonv

#endif  // ENGINE_KERNELS_SELECTION_H_
