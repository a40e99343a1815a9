// Images are bitmaps with a palette, which every browser shows and which need no compressor.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "report/cube.hpp"
#include "report/figures.hpp"

namespace entrospec::report {
namespace {

using Palette = std::vector<std::uint32_t>;

constexpr std::uint32_t gap_colour = 0xBBBBBB;
/// From dark to light, so that it reads in grey and to the colour-blind too.
constexpr std::array<std::uint32_t, 5> ramp{0x14103C, 0x3B4F9B, 0x2A9490, 0x86CC5A, 0xFBF07A};
constexpr std::array<std::uint32_t, 8> category_colours{0xCFE3F2, 0x8A8A8A, 0x222222, 0x8E44AD,
                                                        0xCC79A7, 0xE6A000, 0xD55E00, 0x009E73};

template <class Shade>
std::string image_tag(const Image& image, const Palette& palette, Shade shade,
                      std::string_view title) {
  const std::size_t pitch = (image.width + 3) / 4 * 4;
  const std::size_t start = 54 + 4 * palette.size();
  constexpr std::size_t one_plane_of_8_bits = 1U | 8U << 16U;
  std::string file = "BM";
  const auto put = [&](std::size_t word) {
    for (unsigned shift = 0; shift < 32; shift += 8) file += static_cast<char>(word >> shift);
  };
  for (const std::size_t word : std::array<std::size_t, 13>{
           start + pitch * image.height, 0, start, 40, image.width, image.height,
           one_plane_of_8_bits, 0, 0, 0, 0, palette.size(), 0}) {
    put(word);
  }
  for (const std::uint32_t colour : palette) put(colour);
  for (std::size_t y = image.height; y-- > 0;) {
    for (std::size_t x = 0; x < pitch; ++x)
      file += static_cast<char>(x < image.width ? shade(image.values[y * image.width + x]) : 0);
  }
  return fmt::format(
      "<figure class='image'><figcaption>{0}</figcaption><img alt='{0}' "
      "src='data:image/bmp;base64,{1}'>",
      escaped(title), base64(file));
}

}  // namespace

ValueRange usual_range(std::vector<double> values) {
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  if (values.empty()) return {0, 0};
  std::sort(values.begin(), values.end());
  const std::size_t outliers = values.size() / 100;
  return {values[outliers], values[values.size() - 1 - outliers]};
}

std::string image_figure(const Image& image, ValueRange range, std::string_view title) {
  constexpr int per_stretch = 60;
  Palette palette;
  for (int level = 0; level < 4 * per_stretch; ++level) {
    std::uint32_t colour = 0;
    for (unsigned shift = 0; shift < 24; shift += 8) {
      const auto channel = [&](int stop) {
        return static_cast<double>(ramp[level / per_stretch + stop] >> shift & 255U);
      };
      colour |= static_cast<std::uint32_t>(
                    std::lerp(channel(0), channel(1), level % per_stretch / double{per_stretch}))
                << shift;
    }
    palette.push_back(colour);
  }
  palette.push_back(gap_colour);
  const auto shade = [&](double value) {
    if (!std::isfinite(value)) return 4 * per_stretch;
    const double share =
        range.high > range.low ? (value - range.low) / (range.high - range.low) : 0.5;
    return static_cast<int>(std::fmin(std::fmax(share, 0), 1) * (4 * per_stretch - 1));
  };
  return image_tag(image, palette, shade, title) +
         fmt::format(
             "<div class='bar' "
             "style='background:linear-gradient(90deg,#{:06x},#{:06x},#{:06x},#{:06x},#{:06x})'></"
             "div>"
             "<div class='ends'><span>{:.4g}</span><span>{:.4g}</span></div></figure>\n",
             ramp[0], ramp[1], ramp[2], ramp[3], ramp[4], range.low, range.high);
}

std::string category_figure(const Image& image, std::span<const char* const> names,
                            std::string_view title) {
  std::string html = image_tag(
      image, {category_colours.begin(), category_colours.end()},
      [](double value) { return std::isnan(value) ? 2 : static_cast<int>(value); }, title);
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (std::find(image.values.begin(), image.values.end(), static_cast<double>(i)) ==
        image.values.end())
      continue;
    html += fmt::format("<div><span style='color:#{:06x}'>■</span> {}</div>",
                        category_colours.at(i), names[i]);
  }
  return html + "</figure>\n";
}

}  // namespace entrospec::report
