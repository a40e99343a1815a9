#include "io/codecs/tiff_metadata.hpp"

#include <fmt/format.h>

#include <pugixml.hpp>

#include "io/binary/bytes.hpp"
#include "io/codecs/ome.hpp"
#include "io/key_values.hpp"
#include "io/steps.hpp"

namespace entrospec::io {
namespace {

constexpr std::uint32_t metamorph_planes_tag = 33629, gdal_metadata_tag = 42112,
                        gdal_no_data_tag = 42113;
constexpr std::uint32_t imagej_sizes_tag = 50838, imagej_metadata_tag = 50839;

void refuse_unread_tags(const TiffFile& page) {
  if (!page.bytes(metamorph_planes_tag).empty())
    throw Error("a MetaMorph stack (.stk) is not read; save it from ImageJ as a TIFF stack");
  if (page.field<std::uint32_t>(TIFFTAG_IMAGEDEPTH) > 1)
    throw Error(
        "its ImageDepth tag makes each page a volume, which is not read; save it with a page for "
        "each image");
  std::uint16_t count = 0;
  const std::uint16_t* kinds = nullptr;
  TIFFGetField(page.get(), TIFFTAG_EXTRASAMPLES, &count, &kinds);
  if (std::any_of(kinds, kinds + count,
                  [](std::uint16_t kind) { return kind != EXTRASAMPLE_UNSPECIFIED; }))
    throw Error(
        "its ExtraSamples tag says that a band is alpha, which is no measurement; save it without "
        "that");
}

/// In the `units` of y and x if the description names them, and else in micrometres.
std::vector<Axis> from_resolution(const TiffFile& page, const ImageShape& shape,
                                  std::array<std::string, 2> units = {}) {
  const double across = page.field<float>(TIFFTAG_XRESOLUTION);
  const double down = page.field<float>(TIFFTAG_YRESOLUTION);
  double factor = 1;
  if (units[1].empty()) {
    const auto code = page.field<std::uint16_t>(TIFFTAG_RESOLUTIONUNIT);
    // Programs that know no size write a screen's or a printer's.
    constexpr double most_printed = 600;
    if (code == RESUNIT_NONE || !(across > 0) || (code == RESUNIT_INCH && across <= most_printed))
      return {};
    factor = code == RESUNIT_INCH ? 25400 : 10000;
  }
  for (std::string& unit : units) {
    if (unit.empty() || metres_in(unit) == 1e-6) unit = "um";
  }
  // The tags have the digits of a float.
  const auto step = [&](double resolution) {
    return parse_number(fmt::format("{:.7g}", factor / resolution)).value_or(NAN);
  };
  return {pixel_axis("y", shape.height, 0, step(down), units[0]),
          pixel_axis("x", shape.width, 0, step(across), units[1])};
}

/// ImageJ's extra tag has a header of kinds and counts, and then the items. Labels are UTF-16.
std::vector<std::string> imagej_labels(const TiffFile& page) {
  const std::string_view stored = page.bytes(imagej_metadata_tag);
  const Bytes sizes{page.bytes(imagej_sizes_tag)};
  if (!stored.starts_with("IJIJ") && !stored.starts_with("JIJI")) return {};
  const bool big = stored.starts_with("IJIJ");
  const Bytes data{stored, big};
  std::vector<std::string> labels;
  const std::size_t header = sizes.at<std::uint32_t>(0);
  for (std::size_t entry = 4, item = 1, place = header; entry + 8 <= header; entry += 8) {
    for (std::size_t left = data.at<std::uint32_t>(entry + 4); left > 0; --left, ++item) {
      const std::size_t size = sizes.at<std::uint32_t>(4 * item);
      if (data.part(entry, 4) == (big ? "labl" : "lbal")) {
        const std::string label =
            decode_text((big ? "\xFE\xFF" : "\xFF\xFE") + std::string(data.part(place, size)))
                .content;
        labels.push_back(label.substr(0, label.find('\n')));
      }
      place += size;
    }
  }
  return labels;
}

void read_imagej(const TiffFile& page, const ImageShape& shape, std::string_view description,
                 TiffMetadata& found) {
  KeyValues keys;
  for (const std::string_view line : split(description, "\n")) {
    if (const std::size_t equals = line.find('='); equals != std::string_view::npos)
      keys.entries.emplace_back(line.substr(0, equals), trim(line.substr(equals + 1)));
  }
  found.pages = keys.take_count("images", 0);
  for (const char* name : {"frames", "slices", "channels"}) {
    if (const std::size_t size = keys.take_count(name, 1); size > 1)
      found.of_pages.push_back({size, 0, {{}, name}});
  }
  if (const auto function = keys.take("cf")) {
    if (*function != "0")
      throw Error(
          "ImageJ's calibration of its values is not a straight line, and is not read; in ImageJ, "
          "convert it to 32 bits");
    found.gains = {{keys.take_number("c1").value_or(1)}, {keys.take_number("c0").value_or(0)}};
    found.quantity = keys.take("vunit").value_or("");
  }
  if (const auto unit = keys.take("unit"); unit && !unit->starts_with("pixel"))
    found.coordinates = from_resolution(page, shape, {keys.take("yunit").value_or(*unit), *unit});
  // Labels with no unit only count.
  if (Axis steps = steps_in(imagej_labels(page)); !steps.unit.empty())
    found.axis = {steps.values, steps.name == "step" ? "" : steps.name, steps.unit};
}

/// tifffile's, such as {"shape": [20, 7, 32], "axes": "YXE"}. It ends with a page's own dimensions.
void read_shaped(const ImageShape& shape, const std::string& description, TiffMetadata& found) {
  const auto shallow = [](int depth, Json::parse_event_t, const Json&) { return depth < 4; };
  const Json json = Json::parse(description, shallow, false);
  if (!json.is_object() || !json.contains("shape") || !json["shape"].is_array()) return;
  const std::string axes =
      json.contains("axes") && json["axes"].is_string() ? json["axes"].get<std::string>() : "";
  std::vector<Dimension> all;
  for (std::size_t k = 0; k < json["shape"].size(); ++k) {
    if (!json["shape"][k].is_number_unsigned()) return;
    if (json["shape"][k] > 1)
      all.push_back({json["shape"][k], 0, {{}, k < axes.size() ? axes.substr(k, 1) : ""}});
  }
  std::size_t in_page = 1;
  for (; !all.empty() && in_page < shape.width * shape.height * shape.bands; all.pop_back()) {
    in_page *= all.back().size;
    found.page_axes.insert(0, all.back().axis.name.empty() ? " " : all.back().axis.name);
  }
  found.of_pages = all;
  found.pages = 1;
  for (const Dimension& one : all) found.pages *= one.size;
}

void read_gdal(const TiffFile& page, const ImageShape& shape, TiffMetadata& found) {
  found.no_data = parse_number(trim(page.bytes(gdal_no_data_tag)), false).value_or(NAN);
  pugi::xml_document document;
  document.load_string(std::string(page.bytes(gdal_metadata_tag)).c_str());
  for (const pugi::xml_node item : document.document_element()) {
    const std::string_view role = item.attribute("role").value();
    const std::size_t band = item.attribute("sample").as_uint();
    if ((role != "scale" && role != "offset") || band >= shape.bands) continue;
    std::vector<double>& numbers = role == "scale" ? found.gains.gains : found.gains.offsets;
    numbers.resize(shape.bands, role == "scale" ? 1 : 0);
    numbers[band] = parse_number(item.child_value(), false).value_or(NAN);
  }
}

}  // namespace

TiffMetadata::TiffMetadata(const TiffFile& first_page, const ImageShape& shape)
    : coordinates(from_resolution(first_page, shape)) {
  refuse_unread_tags(first_page);
  const std::string description = first_page.text(TIFFTAG_IMAGEDESCRIPTION);
  if (description.starts_with("ImageJ=")) {
    read_imagej(first_page, shape, description, *this);
  } else if (description.starts_with('{')) {
    read_shaped(shape, description, *this);
  } else if (description.find("<OME") != std::string::npos) {
    read_ome(shape, description, *this);
  }
  read_gdal(first_page, shape, *this);
  if (const auto stated = first_page.field<std::uint16_t>(TIFFTAG_ORIENTATION);
      stated > ORIENTATION_TOPLEFT)
    orientation = stated;
}

}  // namespace entrospec::io
