// Reads a Pascal VOC annotation, which is how DAC-SDC ships its labels.
#include <pugixml.hpp>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "clients/cpp/cli/labels.h"

namespace hikonv::cli {
namespace {

// In any letter case and any namespace.
std::vector<pugi::xml_node> ChildrenNamed(pugi::xml_node parent, absl::string_view name) {
  std::vector<pugi::xml_node> found;
  for (const pugi::xml_node child : parent.children()) {
    const absl::string_view tag = child.name();
    if (absl::EqualsIgnoreCase(tag.substr(tag.find(':') + 1), name)) found.push_back(child);
  }
  return found;
}

absl::StatusOr<pugi::xml_node> OnlyChild(pugi::xml_node parent, absl::string_view name) {
  const std::vector<pugi::xml_node> found = ChildrenNamed(parent, name);
  if (found.size() == 1) return found[0];
  return absl::InvalidArgumentError(absl::StrCat("<", parent.name(), "> holds ", found.size(), " <",
                                                 name, "> elements; it needs exactly one"));
}

}  // namespace

absl::StatusOr<client::Box> ParseVocLabel(absl::string_view bytes) {
  pugi::xml_document document;
  if (const pugi::xml_parse_result parsed = document.load_buffer(bytes.data(), bytes.size());
      !parsed) {
    return absl::InvalidArgumentError(
        absl::StrCat("it is not valid XML: ", parsed.description(), " at offset ", parsed.offset));
  }
  absl::StatusOr<pugi::xml_node> node = OnlyChild(document.document_element(), "object");
  if (node.ok()) node = OnlyChild(*node, "bndbox");
  if (!node.ok()) return node.status();
  std::array<std::string, 4> corners;
  for (size_t i = 0; i < corners.size(); ++i) {
    const absl::StatusOr<pugi::xml_node> corner = OnlyChild(*node, kCornerNames[i]);
    if (!corner.ok()) return corner.status();
    for (const pugi::xml_node text : corner->children()) corners[i] += text.value();
  }
  return ParseCorners(corners);
}

}  // namespace hikonv::cli
