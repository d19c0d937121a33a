#include "server/rpc/detector_messages.h"

#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "engine/vision/limits.h"

namespace hikonv::server {
namespace {

absl::StatusOr<PixelFormat> ReadPixelFormat(v1::PixelFormat format) {
  switch (format) {
    case v1::PIXEL_FORMAT_BGR:
      return PixelFormat::kBgr;
    case v1::PIXEL_FORMAT_RGB:
      return PixelFormat::kRgb;
    case v1::PIXEL_FORMAT_BGRA:
      return PixelFormat::kBgra;
    case v1::PIXEL_FORMAT_RGBA:
      return PixelFormat::kRgba;
    case v1::PIXEL_FORMAT_GRAY:
      return PixelFormat::kGray;
    default:
      return absl::InvalidArgumentError("raw pixels need a format: BGR, RGB, BGRA, RGBA or GRAY");
  }
}

absl::StatusOr<ImageSource> ViewRawImage(const v1::RawImage& raw) {
  if (raw.data().size() > size_t{kMaxImageBytes}) {
    return absl::InvalidArgumentError(absl::StrCat("the raw pixels take ", raw.data().size(),
                                                   " bytes, and the limit is ",
                                                   kMaxImageBytes >> 20, " MiB"));
  }
  const absl::StatusOr<PixelFormat> format = ReadPixelFormat(raw.format());
  if (!format.ok()) return format.status();
  const absl::StatusOr<PixelView> view =
      ViewPixels(raw.data(), raw.width(), raw.height(), raw.stride(), *format);
  if (!view.ok()) return view.status();
  return ImageSource(*view);
}

void WriteModelId(const ServedModel& served, v1::ModelId& id) {
  id.set_name(served.model().name);
  id.set_version(served.version());
}

void WriteLayerInfo(const ServedModel& served, int index, const LayerPlacement& placement,
                    v1::LayerInfo& info) {
  const Layer& layer = served.model().layers[index];
  info.set_name(layer.name);
  info.set_in_channels(layer.in_channels);
  info.set_out_channels(layer.out_channels);
  info.set_kernel_size(layer.kernel_size);
  info.set_input_bits(layer.input_bits);
  info.set_weight_bits(layer.weight_bits);
  info.set_macs(served.model().LayerMacs(index));
  info.set_backend(placement.backend);
  info.set_kernel(placement.kernel);
  for (const LayerMetrics::Totals& totals : served.layer_metrics(index).totals()) {
    v1::LayerStatistics& statistics = *info.add_statistics();
    statistics.set_backend(totals.backend);
    statistics.set_kernel(totals.kernel);
    statistics.set_frames(totals.frames);
    statistics.set_total_seconds(totals.seconds);
  }
}

}  // namespace

absl::StatusOr<ImageSource> ViewImage(const v1::Image& image) {
  if (image.has_encoded()) return ImageSource(EncodedFile{image.encoded()});
  if (image.has_raw()) return ViewRawImage(image.raw());
  return absl::InvalidArgumentError("the image is missing: set either encoded or raw");
}

void WriteDetection(const Frame& frame, v1::Detection& detection) {
  v1::Box& box = *detection.mutable_box();
  box.set_xmin(static_cast<float>(frame.detection.box.xmin));
  box.set_ymin(static_cast<float>(frame.detection.box.ymin));
  box.set_xmax(static_cast<float>(frame.detection.box.xmax));
  box.set_ymax(static_cast<float>(frame.detection.box.ymax));
  detection.set_confidence(static_cast<float>(frame.detection.confidence));
  detection.set_image_width(frame.image_size.width);
  detection.set_image_height(frame.image_size.height);
  WriteModelId(*frame.call->model, *detection.mutable_model());
}

void WriteError(const absl::Status& status, v1::Error& error) {
  error.set_code(status.raw_code());
  error.set_message(std::string(status.message()));
}

void WriteModelInfo(const ServedModel& served, v1::GetModelInfoResponse& info) {
  WriteModelId(served, *info.mutable_model());
  info.set_demonstration(served.demonstration());
  info.set_input_width(served.model().input.width);
  info.set_input_height(served.model().input.height);
  const std::vector<LayerPlacement> placement = served.executor().placement();
  for (int i = 0; i < served.model().layer_count(); ++i) {
    WriteLayerInfo(served, i, placement[i], *info.add_layers());
  }
}

}  // namespace hikonv::server
