// Igor's binary wave, version 5: two headers, the values with the first dimension running fastest,
// and then a formula, a note and the units.
#include <numeric>

#include "entrospec/options.hpp"
#include "io/binary/bytes.hpp"
#include "io/formats.hpp"
#include "io/region_values.hpp"
#include "io/text/trace.hpp"

namespace entrospec::io {
namespace {

constexpr std::size_t igor_wave = 64, igor_values = 384;
constexpr std::size_t max_igor_texts = std::size_t{4} << 20;

SampleType igor_type(unsigned code) {
  const char whole = (code & 0x40U) != 0 ? 'u' : 'i';
  const unsigned width = code & ~0x40U;
  const auto type = width == 2 || width == 4
                        ? sample_type('f', 2 * std::size_t{width})
                        : sample_type(whole, width % 8 == 0 && width <= 32 ? width / 8 : 0);
  if (!type) throw Error("the wave holds text or complex numbers; save a real one");
  return *type;
}

void read_igor_texts(const File& file, const Bytes& head, Region& region) {
  const std::uint64_t start =
      igor_wave + std::uint64_t{head.at<std::uint32_t>(4)} + head.at<std::uint32_t>(8);
  // The note, the values' unit, and that of each dimension.
  std::array<std::size_t, 6> sizes{};
  for (std::size_t k = 0; k < sizes.size(); ++k) sizes.at(k) = head.at<std::uint32_t>(12 + 4 * k);
  const std::size_t total = std::reduce(sizes.begin(), sizes.end());
  if (total > max_igor_texts || start + total > file.size())
    throw Error("its note and units do not fit the file, or take over 4 MiB");
  std::string stored(total, '\0');
  file.read(start, stored.data(), total);
  const Bytes texts{stored};
  const std::string note = texts.text(0, sizes[0]);
  for (const std::string_view line : split(note, "\r\n")) {
    const std::string_view value = trim(line.substr(line.find('=') + 1));
    if (starts_with_any_case(line, "excitation energy="))
      region.conditions.excitation = parse_number(value);
    read_scienta_key(line, region.conditions.acquisition);
    if (starts_with_any_case(line, "sample=")) region.conditions.sample = value;
    if (starts_with_any_case(line, "region name=")) region.aliases = {std::string(value)};
  }
  region.quantity = sizes[1] > 0 ? texts.text(sizes[0], sizes[1]) : head.text(igor_wave + 148, 4);
  std::size_t place = sizes[0] + sizes[1];
  for (std::size_t k = 0, stride = 1; k <= region.shape.size(); ++k) {
    const std::size_t size = head.at<std::uint32_t>(igor_wave + 68 + 4 * k);
    const std::size_t length = sizes.at(2 + k);
    Axis axis = length > 0 ? axis_from_title(texts.text(place, length))
                           : Axis{{}, "", head.text(igor_wave + 152 + 4 * k, 4)};
    if (size <= max_points)
      axis.values = even_axis(head.at<double>(igor_wave + 116 + 8 * k),
                              head.at<double>(igor_wave + 84 + 8 * k), size);
    region.dimensions.push_back({size, std::exchange(stride, stride * size), axis});
    if (k == 0) region.axis = axis;
    if (k > 0) region.coordinates.insert(region.coordinates.begin(), axis);
    place += length;
  }
}

}  // namespace

Dataset open_igor(const Path& path) {
  const File file = File::open(path);
  const std::string start = file.head(igor_values);
  const Bytes head{start, start.starts_with('\0')};
  FlatHeader flat{.region = {.name = head.text(igor_wave + 28, 32),
                             .points = head.at<std::uint32_t>(igor_wave + 68)},
                  .encoding = {igor_type(head.at<std::uint16_t>(igor_wave + 16)), head.swapped},
                  .offset = igor_values};
  for (std::size_t dimension = 1; dimension < 4; ++dimension) {
    const std::size_t size = head.at<std::uint32_t>(igor_wave + 68 + 4 * dimension);
    if (size == 0) break;
    flat.region.shape.insert(flat.region.shape.begin(), size);
  }
  Region region = open_flat(std::move(flat), path);
  if (region.spectra() * region.points != head.at<std::uint32_t>(igor_wave + 12))
    throw Error("its dimensions do not multiply to its number of values");
  read_igor_texts(file, head, region);
  return {.regions = {std::move(region)}};
}

}  // namespace entrospec::io
