#include "io/codecs/ome.hpp"

#include <fmt/format.h>

#include <set>

#include "entrospec/options.hpp"
#include "io/codecs/xml.hpp"
#include "io/region_values.hpp"
#include "io/text/sweeps.hpp"

namespace entrospec::io {
namespace {

pugi::xml_node descendant_of(pugi::xml_node node, std::string_view name) {
  return node.find_node([&](pugi::xml_node own) { return is_named(own.name(), name); });
}

/// Z, C or T.
struct PlaneDimension {
  char letter;
  std::size_t size;
};

/// The fastest first.
std::vector<PlaneDimension> plane_dimensions(pugi::xml_node pixels, const ImageShape& shape) {
  std::vector<PlaneDimension> all;
  std::size_t planes = 1;
  for (const char letter : std::string_view(pixels.attribute("DimensionOrder").value())) {
    const std::size_t size = pixels.attribute(fmt::format("Size{}", letter).c_str()).as_uint(1) /
                             (letter == 'C' ? shape.bands : 1);
    if (letter == 'X' || letter == 'Y' || size < 2) continue;
    planes *= size;
    if (planes > max_points)
      throw Error(fmt::format("its OME description claims over {} images", max_points));
    all.push_back({letter, size});
  }
  return all;
}

/// OME has only Z, C and T. An annotation packs a further dimension, such as the wavelength, into
/// one of them, and there it runs fastest.
std::optional<Dimension> packed_dimension(pugi::xml_node root, const PlaneDimension& outer) {
  const pugi::xml_node along = descendant_of(root, fmt::format("ModuloAlong{}", outer.letter));
  if (!along) return std::nullopt;
  Axis axis{{}, along.attribute("Type").as_string("other"), along.attribute("Unit").value()};
  if (const pugi::xml_attribute start = along.attribute("Start"); !start.empty()) {
    const double step = along.attribute("Step").as_double(1);
    const double steps =
        std::round((along.attribute("End").as_double() - start.as_double()) / step);
    if (steps >= 0 && steps < max_points)
      axis.values = even_axis(start.as_double(), step, static_cast<std::size_t>(steps) + 1);
  } else {
    for (const pugi::xml_node label : along) {
      if (is_named(label.name(), "Label"))
        axis.values.push_back(parse_number(trim(label.child_value()), false).value_or(NAN));
    }
  }
  const std::size_t size = axis.values.size();
  if (size == 0 || outer.size % size != 0)
    throw Error(fmt::format(
        "its OME description packs {} values of {} into the {} of {}; save it as a plain stack",
        size, excerpt(axis.name), outer.size, outer.letter));
  if (std::ranges::any_of(axis.values, [](double x) { return !std::isfinite(x); }) ||
      (axis.unit.empty() && axis.values == even_axis(0, 1, size)))
    axis.values.clear();
  return Dimension{size, 0, axis};
}

/// The channels' wavelengths, if each has one in the same unit and they are in order.
Axis axis_of(pugi::xml_node pixels, const PlaneDimension& dimension) {
  for (const std::string kind : {"Emission", "Excitation"}) {
    Axis axis{{}, kind + " wavelength"};
    std::set<std::string> units;
    for (const pugi::xml_node channel : pixels) {
      const pugi::xml_attribute value = channel.attribute((kind + "Wavelength").c_str());
      if (dimension.letter != 'C' || value.empty()) continue;
      axis.values.push_back(value.as_double());
      axis.unit = channel.attribute((kind + "WavelengthUnit").c_str()).as_string("nm");
      units.insert(axis.unit);
    }
    if (axis.values.size() == dimension.size && units.size() == 1 &&
        monotonic_length(axis.values) == dimension.size)
      return axis;
  }
  return {{}, std::string(1, dimension.letter)};
}

/// Each TiffData puts a run of pages at a place among the planes.
std::vector<std::size_t> pages_of_planes(pugi::xml_node pixels,
                                         std::span<const PlaneDimension> dimensions,
                                         std::size_t planes) {
  constexpr std::size_t nowhere = SIZE_MAX;
  std::vector<std::size_t> pages(planes, nowhere);
  std::set<std::string_view> files;
  for (const pugi::xml_node run : pixels) {
    if (!is_named(run.name(), "TiffData")) continue;
    if (const pugi::xml_node file = child_of(run, "UUID")) files.insert(file.child_value());
    if (files.size() > 1)
      throw Error(
          "its OME description spreads the images over several files; save them as one stack");
    std::size_t first = 0;
    for (std::size_t stride = 1; const auto& [letter, size] : dimensions) {
      const std::size_t index = run.attribute(fmt::format("First{}", letter).c_str()).as_uint();
      first += index < size ? index * stride : planes;
      stride *= size;
    }
    const pugi::xml_attribute page = run.attribute("IFD");
    const std::size_t stated =
        run.attribute("PlaneCount")
            .as_uint(run.attribute("NumPlanes").as_uint(page.empty() ? 0 : 1));
    for (std::size_t k = 0; first + k < planes && (stated == 0 || k < stated); ++k) {
      if (pages[first + k] != nowhere && pages[first + k] != page.as_uint() + k)
        throw Error("its OME description has two pages for one image; save it as a plain stack");
      pages[first + k] = page.as_uint() + k;
    }
  }
  if (!child_of(pixels, "TiffData")) return {};
  if (const auto missing = std::ranges::count(pages, nowhere); missing > 0)
    throw Error(fmt::format(
        "its OME description has no page for {} of its {} images; save it as a plain stack",
        missing, planes));
  if (std::set(pages.begin(), pages.end()).size() < planes || std::ranges::max(pages) >= planes)
    throw Error("its OME description skips a page, or uses one twice; save it as a plain stack");
  return std::ranges::is_sorted(pages) ? std::vector<std::size_t>{} : pages;
}

}  // namespace

void read_ome(const ImageShape& shape, const std::string& description, TiffMetadata& found) {
  pugi::xml_document document;
  document.load_string(description.c_str());
  const pugi::xml_node pixels = descendant_of(document, "Pixels");
  if (!pixels)
    throw Error("its OME description is damaged, or is in another file; save it as a plain stack");
  for (pugi::xml_node image = pixels.parent().next_sibling(); !image.empty();
       image = image.next_sibling()) {
    if (!child_of(image, "Pixels").empty())
      throw Error("its OME description has several images; save each as a file of its own");
  }
  const std::vector<PlaneDimension> dimensions = plane_dimensions(pixels, shape);
  found.pages = 1;
  for (const PlaneDimension& one : dimensions) {
    found.pages *= one.size;
    const std::optional<Dimension> packed = packed_dimension(document, one);
    const std::size_t inner = packed ? packed->size : 1;
    if (packed && inner > 1) found.of_pages.insert(found.of_pages.begin(), *packed);
    if (inner < one.size)
      found.of_pages.insert(found.of_pages.begin(),
                            {one.size / inner, 0, axis_of(pixels, {one.letter, one.size / inner})});
  }
  if (found.of_pages.size() == 1) found.axis = found.of_pages.front().axis;
  found.page_of_image = pages_of_planes(pixels, dimensions, found.pages);
  const auto side = [&](const char* name, const std::string& key, std::size_t size) {
    return pixel_axis(name, size, 0, pixels.attribute(key.c_str()).as_double(NAN),
                      pixels.attribute((key + "Unit").c_str()).as_string("um"));
  };
  if (!pixels.attribute("PhysicalSizeX").empty())
    found.coordinates = {side("y", "PhysicalSizeY", shape.height),
                         side("x", "PhysicalSizeX", shape.width)};
}

}  // namespace entrospec::io
