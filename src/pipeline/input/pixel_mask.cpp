#include "pipeline/input/pixel_mask.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/image/image.hpp"
#include "io/region_values.hpp"

namespace entrospec::pipeline {
namespace {

using LeftOut = std::shared_ptr<const std::vector<bool>>;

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

LeftOut read_mask(const Region& mask) {
  auto left_out = std::make_shared<std::vector<bool>>();
  std::vector<double> values;
  for (std::size_t first = 0; first < mask.spectra(); first += io::handy_chunk(mask)) {
    const Chunk chunk{first, std::min(io::handy_chunk(mask), mask.spectra() - first)};
    values.resize(chunk.count * mask.points);
    io::read_rows(mask, chunk, values.data());
    for (const double value : values) left_out->push_back(value != 0);
  }
  return left_out;
}

template <class Real>
auto without_pixels(const Region& region, const LeftOut& left_out) {
  return io::derived_samples<Real>([=](Chunk chunk, Real* rows) {
    io::read_rows(region, chunk, rows);
    for (std::size_t i = 0; i < chunk.count; ++i) {
      if ((*left_out)[chunk.first + i]) std::fill_n(rows + i * region.points, region.points, NAN);
    }
  });
}

}  // namespace

void mask_pixels(Input& input) {
  if (input.options.mask.empty()) return;
  const io::Dataset file = open_mask(input.options.mask);
  if (file.regions.size() != 1)
    throw OptionError(fmt::format("--mask needs one image, and {} has {}", input.options.mask,
                                  file.regions.size()));
  std::vector<std::size_t> shape = file.regions.front().shape;
  shape.push_back(file.regions.front().points);
  shape = without_ones(shape);
  for (const Region& region : input.regions) {
    if (without_ones(region.shape) == shape) continue;
    throw OptionError(fmt::format("--mask has the shape ({}), and the input's pixels have ({})",
                                  fmt::join(shape, ", "), fmt::join(region.shape, ", ")));
  }
  const LeftOut left_out = read_mask(file.regions.front());
  if (std::ranges::count(*left_out, false) == 0)
    throw OptionError("--mask leaves out every pixel; it must be 0 at those that are kept");
  for (Region& region : input.regions) {
    const bool narrow =
        io::working_type(region.samples->encoding().type) == io::SampleType::float32;
    region.samples =
        narrow ? without_pixels<float>(region, left_out) : without_pixels<double>(region, left_out);
  }
  std::ranges::copy(file.files, std::back_inserter(input.dataset.files));
}

}  // namespace entrospec::pipeline
