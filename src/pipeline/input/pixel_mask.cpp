#include "pipeline/input/pixel_mask.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <tuple>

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
  if (io::lower_case(path.extension().string()) == ".png") {
    io::Dataset image;
    image.files = {path};
    io::fill_from_files(image.regions.emplace_back(), io::read_image(path).shape, image.files);
    return image;
  }
  io::ReadOptions reading;
  reading.text.layout = io::TableLayout::bare_rows;
  return io::open_dataset(path, reading);
}

}  // namespace

std::vector<double> read_pixel_values(const char* flag, const Path& path, const Region& region,
                                      Input& input) {
  const io::Dataset file = open_mask(path);
  if (file.regions.size() != 1)
    throw OptionError(
        fmt::format("{} needs one image, and {} has {}", flag, path.string(), file.regions.size()));
  std::vector<std::size_t> shape = file.regions.front().shape;
  shape.push_back(file.regions.front().points);
  shape = without_ones(shape);
  if (without_ones(region.shape) != shape) {
    throw OptionError(fmt::format("{} has the shape ({}), and the input's pixels have ({})", flag,
                                  fmt::join(shape, ", "), fmt::join(region.shape, ", ")));
  }
  std::ranges::copy(file.files, std::back_inserter(input.dataset.files));
  return io::read_all(file.regions.front());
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
