#include "pipeline/input/pixel_mask.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>
#include <utility>

#include "base/rows.hpp"
#include "io/image/image.hpp"
#include "io/region_values.hpp"

namespace entrospec::pipeline {
namespace {

std::vector<std::size_t> without_ones(std::vector<std::size_t> shape) {
  std::erase(shape, 1);
  return shape;
}

io::Dataset open_mask(const Path& path) {
  // One PNG holds no spectra, so it is no format of an input.
  if (io::extension_of(path) == ".png") {
    const io::Image image = io::read_image(path, true);
    io::Dataset drawing;
    drawing.files = {path};
    io::fill_from_images(drawing.regions.emplace_back(), image.shape, image.shape.bands,
                         [image](const io::File& file) { file.append(image.bytes); });
    return drawing;
  }
  io::ReadOptions reading;
  reading.text.layout = io::TableLayout::bare_rows;
  return io::open_dataset(path, reading);
}

/// From a picture with an opacity or with colours. What is black or clear gets 0, and grey its
/// level. If some pixel is not grey, the colours are numbered from 1, in the order of their codes.
std::vector<double> numbers_of_colours(Rows<const double> pixels, const char* flag,
                                       std::vector<std::string>& notes) {
  using Colour = std::array<double, 3>;
  std::vector<Colour> colours;
  for (std::size_t i = 0; i < pixels.count; ++i) {
    const std::span own = pixels[i];
    const bool is_clear = own.size() % 2 == 0 && own.back() == 0;
    const std::size_t step = own.size() > 2 ? 1 : 0;
    colours.push_back(is_clear ? Colour{} : Colour{own[0], own[step], own[2 * step]});
  }
  const bool is_grey = std::ranges::all_of(
      colours, [](const Colour& own) { return own[0] == own[1] && own[1] == own[2]; });
  std::map<Colour, double> numbers{{Colour{}, 0}};
  for (const Colour& colour : colours) numbers[colour] = colour[0];
  constexpr std::size_t most_listed = 12;
  std::vector<std::string> legend;
  for (double next = 0; auto& [colour, number] : numbers) {
    if (is_grey) break;
    number = next++;
    if (number > 0 && legend.size() < most_listed)
      legend.push_back(fmt::format("{} for ({})", number, fmt::join(colour, ", ")));
  }
  if (!legend.empty())
    notes.push_back(
        fmt::format("the {} colours of {} were numbered by their red, green and blue: {}",
                    numbers.size() - 1, flag, fmt::join(legend, ", ")));
  std::vector<double> values;
  values.reserve(colours.size());
  for (const Colour& colour : colours) values.push_back(numbers[colour]);
  return values;
}

/// Those of the dimensions that have several places, in lower case. One that has none is empty.
std::vector<std::string> dimension_names(const Region& region, bool with_axis) {
  std::vector<std::string> names;
  for (std::size_t k = 0; k < region.shape.size(); ++k) {
    if (region.shape[k] > 1)
      names.push_back(region.coordinates.empty() ? "" : io::lower_case(region.coordinates[k].name));
  }
  if (with_axis && region.points > 1) names.push_back(io::lower_case(region.axis.name));
  return names;
}

std::vector<double> transposed(const std::vector<double>& values, std::size_t width) {
  std::vector<double> turned(values.size());
  for (std::size_t k = 0; k < values.size(); ++k)
    turned[k % width * (values.size() / width) + k / width] = values[k];
  return turned;
}

}  // namespace

std::vector<double> read_pixel_values(const char* flag, const Path& path, const Region& region,
                                      Input& input) {
  const io::Dataset file = open_mask(path);
  if (file.regions.size() != 1)
    throw OptionError(
        fmt::format("{} needs one image, and {} has {}", flag, path.string(), file.regions.size()));
  const Region& mask = file.regions.front();
  const std::vector<std::size_t> wanted = without_ones(region.shape);
  const bool is_picture = io::extension_of(path) == ".png" || file.format == io::Format::tiff;
  const bool has_colours = is_picture && mask.shape.size() == 2 && mask.points > 1 &&
                           mask.points <= 4 && without_ones(mask.shape).size() == wanted.size();
  std::vector<std::size_t> shape = mask.shape;
  if (!has_colours) shape.push_back(mask.points);
  shape = without_ones(shape);

  // A picture has y down and x across. A map that was scanned along y has them the other way.
  const std::vector<std::string> of_map = dimension_names(region, false);
  std::vector<std::string> of_mask = dimension_names(mask, !has_colours);
  std::ranges::reverse(of_mask);
  const bool fits_turned = shape.size() == 2 && wanted == std::vector{shape[1], shape[0]};
  const bool has_x_down = of_map == std::vector<std::string>{"x", "y"};
  const bool is_turned = fits_turned && ((of_mask == of_map && of_map[0] != of_map[1]) ||
                                         (has_x_down && shape != wanted));
  if (!is_turned && shape != wanted) {
    throw OptionError(fmt::format("{} has the shape ({}), and the input's pixels have ({})", flag,
                                  fmt::join(shape, ", "), fmt::join(region.shape, ", ")));
  }
  if (is_turned) {
    input.notes.push_back(
        fmt::format("{} was transposed, to have {} down and {} across as the map has", flag,
                    of_map[0], of_map[1]));
  } else if (fits_turned && has_x_down && of_mask != std::vector<std::string>{"y", "x"}) {
    input.notes.push_back(
        fmt::format("this map has x down and y across, as its outputs have, and {} was laid on it "
                    "so; if that was "
                    "drawn with x across, give it transposed",
                    flag));
  }
  std::ranges::copy(file.files, std::back_inserter(input.dataset.files));
  std::vector<double> values = io::read_all(mask);
  if (has_colours)
    values = numbers_of_colours(rows_of(std::as_const(values), mask.points), flag, input.notes);
  return is_turned ? transposed(values, shape[1]) : values;
}

void mask_pixels(Input& input) {
  const InputOptions& options = input.options;
  if (options.mask.empty() && options.keep.empty()) return;
  const auto left_out = std::make_shared<std::vector<bool>>(input.regions.front().spectra());
  for (const auto& [flag, path, keeps] :
       {std::tuple("--mask", options.mask, false), std::tuple("--keep", options.keep, true)}) {
    if (path.empty()) continue;
    const auto other = std::ranges::find_if(input.regions, [&](const Region& region) {
      return region.shape != input.regions.front().shape;
    });
    if (other != input.regions.end())
      throw OptionError(
          fmt::format("{} needs regions of one shape; pick them with --select", flag));
    const std::vector<double> values = read_pixel_values(flag, path, input.regions.front(), input);
    for (std::size_t i = 0; i < values.size(); ++i)
      (*left_out)[i] = (*left_out)[i] || (values[i] != 0) != keeps;
    const std::string rule = fmt::format("those at which it is {}0", keeps ? "" : "not ");
    const std::size_t count = std::ranges::count(*left_out, true);
    if (count == values.size())
      throw OptionError(fmt::format("{} leaves out every pixel: {}", flag, rule));
    if (2 * count > values.size()) {
      input.notes.push_back(fmt::format("{} leaves out most of the pixels: {}; {} does the reverse",
                                        flag, rule, keeps ? "--mask" : "--keep"));
    }
  }
  for (Region& region : input.regions) {
    region.samples = io::derived_samples(io::working_type(region), [=](Chunk chunk, auto* rows) {
      io::read_rows(region, chunk, rows);
      for (std::size_t i = 0; i < chunk.count; ++i) {
        if ((*left_out)[chunk.first + i]) std::fill_n(rows + i * region.points, region.points, NAN);
      }
    });
  }
}

}  // namespace entrospec::pipeline
