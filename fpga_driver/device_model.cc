#include "fpga_driver/device_model.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "absl/strings/str_cat.h"

namespace hikonv::fpga {
namespace {

size_t LargerTensorBytes(const LayerLayout& layout) {
  return std::max(layout.input().bytes(), layout.output().bytes());
}

}  // namespace

Workspace::Workspace(DmaRange range, int layers) : descriptors(range.offset) {
  const size_t descriptor_bytes = layers * kDmaAlignment;
  // A layer can take 256 cycles for each beat of its input, and its counter has 32 bits.
  const size_t most = kMaxRunBeats / 2 * kBeatBytes;
  tensor_bytes =
      std::min((range.size - descriptor_bytes) / 2, most) / kDmaAlignment * kDmaAlignment;
  tensors[0] = range.offset + descriptor_bytes;
  tensors[1] = tensors[0] + tensor_bytes;
}

absl::StatusOr<std::unique_ptr<DeviceModel>> DeviceModel::Load(std::shared_ptr<const Model> model,
                                                               Device& device,
                                                               DmaAllocator& allocator,
                                                               size_t tensor_bytes) {
  std::unique_ptr<DeviceModel> loaded(new DeviceModel(std::move(model), device, allocator));
  for (int layer = 0; layer < loaded->model_->layer_count(); ++layer) {
    if (absl::Status status = loaded->AddStage(layer, tensor_bytes); !status.ok()) return status;
  }
  return loaded;
}

DeviceModel::DeviceModel(std::shared_ptr<const Model> model, Device& device,
                         DmaAllocator& allocator)
    : model_(std::move(model)), device_(device), allocator_(allocator) {}

DeviceModel::~DeviceModel() {
  for (const Stage& stage : stages_) {
    if (stage.support.ok()) allocator_.Free(stage.parameters);
  }
}

absl::Status DeviceModel::AddStage(int layer, size_t tensor_bytes) {
  const std::string& name = model_->layers[layer].name;
  const LayerLayout layout(model_->layers[layer], model_->LayerInput(layer));
  const auto decline = [&](absl::Status reason) {
    stages_.push_back({layout, std::move(reason)});
    return absl::OkStatus();
  };

  if (absl::Status fits = layout.Fits(device_.limits()); !fits.ok()) return decline(fits);
  if (layer >= device_.limits().layers) {
    return decline(absl::UnimplementedError(absl::StrCat(
        "layer ", name, " is beyond the accelerator's limit of ", device_.limits().layers)));
  }
  if (LargerTensorBytes(layout) > tensor_bytes) {
    return decline(absl::ResourceExhaustedError(
        absl::StrCat("layer ", name, " needs a tensor of ", LargerTensorBytes(layout),
                     " bytes, but the DMA buffer has room for ", tensor_bytes)));
  }
  const std::optional<DmaRange> parameters = allocator_.Allocate(layout.parameter_bytes());
  if (!parameters) {
    return decline(absl::ResourceExhaustedError(
        absl::StrCat("the DMA buffer has no room left for the ", layout.parameter_bytes(),
                     " bytes of layer ", name, "'s parameters")));
  }
  stages_.push_back({layout, absl::OkStatus(), *parameters});
  layout.PackParameters(device_.transport().memory().data() + parameters->offset);
  return device_.transport().SyncForDevice(*parameters, DmaDirection::kToDevice);
}

absl::Status DeviceModel::Supports(int layer) const {
  if (layer < 0 || layer >= std::ssize(stages_)) {
    return absl::InvalidArgumentError(absl::StrCat("the model has no layer ", layer));
  }
  return stages_[layer].support;
}

absl::StatusOr<std::vector<uint64_t>> DeviceModel::Run(LayerRange layers,
                                                       absl::Span<const FrameBuffers> frames,
                                                       const Workspace& workspace) const {
  if (layers.begin >= layers.end) return absl::InvalidArgumentError("the job has no layers");
  size_t batch = kMaxFrames;
  for (int layer = layers.begin; layer < layers.end; ++layer) {
    if (absl::Status status = Supports(layer); !status.ok()) return status;
    batch = std::min(batch, workspace.tensor_bytes / LargerTensorBytes(stages_[layer].layout));
  }
  const auto stages = absl::MakeConstSpan(stages_).subspan(layers.begin, layers.end - layers.begin);
  std::vector<uint64_t> cycles(stages.size());
  for (size_t first = 0; first < frames.size(); first += batch) {
    absl::Status status =
        RunSubmission(stages, frames.subspan(first, batch), workspace, absl::MakeSpan(cycles));
    if (!status.ok()) return status;
  }
  return cycles;
}

absl::Status DeviceModel::RunSubmission(absl::Span<const Stage> stages,
                                        absl::Span<const FrameBuffers> frames,
                                        const Workspace& workspace,
                                        absl::Span<uint64_t> cycles) const {
  if (absl::Status status = device_.FinishReset(); !status.ok()) return status;
  Transport& transport = device_.transport();
  uint8_t* memory = transport.memory().data();

  uint64_t expected_cycles = 0;
  for (size_t i = 0; i < stages.size(); ++i) {
    Descriptor descriptor = stages[i].layout.Describe(frames.size());
    descriptor.parameters.address = device_.BusAddress(stages[i].parameters.offset);
    descriptor.input.address = device_.BusAddress(workspace.tensors[i % 2]);
    descriptor.output.address = device_.BusAddress(workspace.tensors[(i + 1) % 2]);
    std::memcpy(memory + workspace.descriptors + i * kDmaAlignment, &descriptor,
                sizeof(descriptor));
    expected_cycles += SerialCycles(descriptor);
  }
  const TensorLayout& input = stages.front().layout.input();
  const TensorLayout& output = stages.back().layout.output();
  const DmaRange descriptors{workspace.descriptors, stages.size() * kDmaAlignment};
  const DmaRange inputs{workspace.tensors[0], frames.size() * input.bytes()};
  const DmaRange outputs{workspace.tensors[stages.size() % 2], frames.size() * output.bytes()};
  for (size_t i = 0; i < frames.size(); ++i) {
    input.Pack(frames[i].input, memory + inputs.offset + i * input.bytes());
  }

  // The outputs may share the inputs' area, so they are handed over only once those are written
  // back. The CPU neither dirties nor reads the tensors in between, which so need no care.
  absl::Status status = transport.SyncForDevice(descriptors, DmaDirection::kToDevice);
  if (status.ok()) status = transport.SyncForDevice(inputs, DmaDirection::kToDevice);
  if (status.ok()) status = transport.SyncForDevice(outputs, DmaDirection::kFromDevice);
  if (status.ok()) status = device_.Run(workspace.descriptors, expected_cycles, cycles);
  if (status.ok()) status = transport.SyncForCpu(outputs);
  if (!status.ok()) return status;

  for (size_t i = 0; i < frames.size(); ++i) {
    output.Unpack(memory + outputs.offset + i * output.bytes(),
                  static_cast<uint8_t*>(frames[i].output));
  }
  return absl::OkStatus();
}

}  // namespace hikonv::fpga
