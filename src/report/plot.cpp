#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/text.hpp"
#include "report/figures.hpp"

namespace entrospec::report {
namespace {

// The drawing area within the figure.
constexpr double left = 74, right = 548, top = 12, bottom = 222;
constexpr std::size_t figure_width = 570, figure_height = 264;

struct Scale {
  double low = NAN, high = NAN;
  double from = 0, to = 0;

  void include(const std::vector<double>& values) {
    for (const double value : values) {
      if (!std::isfinite(value)) continue;
      low = std::fmin(low, value);
      high = std::fmax(high, value);
    }
  }

  void pad(double share) {
    if (std::isnan(low)) low = high = 0;
    const double margin = high > low ? share * (high - low) : std::max(std::abs(low) / 10, 1.0);
    low -= margin;
    high += margin;
  }

  [[nodiscard]] double place(double value) const {
    return from + (value - low) / (high - low) * (to - from);
  }

  /// Round values, each with just enough digits to tell it from the next.
  [[nodiscard]] std::vector<std::pair<double, std::string>> ticks() const {
    const double decade = std::pow(10, std::floor(std::log10((high - low) / 4)));
    const double ratio = (high - low) / 4 / decade;
    const double step = decade * (ratio < 1.5 ? 1 : (ratio < 3.5 ? 2 : 5));
    if (!std::isnormal(step)) return {};
    const double largest = std::max(std::abs(low), std::abs(high));
    const int digits = std::clamp(static_cast<int>(std::log10(largest / decade)) + 2, 6, 15);
    std::vector<std::pair<double, std::string>> result;
    for (int i = 0; i < 12; ++i) {
      const double value = (std::ceil(low / step) + i) * step + 0.0;
      if (value <= high) result.emplace_back(place(value), fmt::format("{:.{}g}", value, digits));
    }
    return result;
  }
};

/// Points that share a column of the figure are drawn as their lowest and highest.
std::string path_of(const Curve& curve, const Scale& across, const Scale& up) {
  const std::size_t stride = curve.y.size() / 700 + 1;
  std::string path;
  bool drawing = false;
  for (std::size_t first = 0; first < curve.y.size(); first += stride) {
    const auto begin = curve.y.begin() + static_cast<std::ptrdiff_t>(first);
    const auto end = begin + static_cast<std::ptrdiff_t>(std::min(stride, curve.y.size() - first));
    const auto [lowest, highest] = std::minmax_element(begin, end);
    for (const auto point : {std::min(lowest, highest), std::max(lowest, highest)}) {
      const double x = curve.x[point - curve.y.begin()];
      const bool visible = std::isfinite(*point) && std::isfinite(x);
      if (visible) {
        path += fmt::format("{}{:.1f} {:.1f}", drawing ? 'L' : 'M', across.place(x),
                            std::clamp(up.place(*point), top, bottom));
      }
      drawing = visible;
      if (lowest == highest) break;
    }
  }
  return path;
}

/// Those that stand clear of their error; all, if none does.
std::vector<double> sure_values(const std::vector<double>& values,
                                const std::vector<double>& errors) {
  std::vector<double> sure{0};
  for (std::size_t j = 0; j < values.size(); ++j) {
    if (std::abs(values[j]) > 4 * errors[j]) sure.push_back(values[j]);
  }
  return sure.size() > 1 ? sure : values;
}

/// Out along the top of the band, and back along its bottom.
std::string band_of(const Curve& curve, const std::vector<double>& errors, const Scale& across,
                    const Scale& up) {
  const std::size_t stride = curve.y.size() / 700 + 1;
  std::string out;
  std::string back;
  for (std::size_t first = 0; first < curve.y.size(); first += stride) {
    double low = NAN;
    double high = NAN;
    for (std::size_t j = first; j < std::min(first + stride, curve.y.size()); ++j) {
      low = std::fmin(low, curve.y[j] - 2 * errors[j]);
      high = std::fmax(high, curve.y[j] + 2 * errors[j]);
    }
    if (!std::isfinite(low + high + curve.x[first])) continue;
    const auto corner = [&](char command, double y) {
      return fmt::format("{}{:.1f} {:.1f}", command, across.place(curve.x[first]),
                         std::clamp(up.place(y), top, bottom));
    };
    out += corner(out.empty() ? 'M' : 'L', high);
    back.insert(0, corner('L', low));
  }
  return out + back;
}

}  // namespace

std::string escaped(std::string_view text, std::size_t longest) {
  // Going through the decoder mends a file name that is not UTF-8.
  const std::string whole = io::decode_text(io::single_line(text)).content;
  std::string result;
  for (std::size_t i = 0; i < whole.size(); ++i) {
    if (i >= longest && (whole[i] & 0xC0) != 0x80) return result + "…";
    if (std::string_view("<>&\"'").find(whole[i]) != std::string_view::npos) {
      result += fmt::format("&#{};", static_cast<int>(whole[i]));
    } else {
      result += whole[i];
    }
  }
  return result;
}

namespace {

/// What goes into its SVG element.
std::string drawing_of(const Plot& plot) {
  Scale across{.from = plot.right_to_left ? right : left, .to = plot.right_to_left ? left : right};
  Scale up{.from = bottom, .to = top};
  const bool is_clipped = !plot.errors.empty() && !plot.shows_all;
  for (const Curve& curve : plot.curves) {
    across.include(curve.x);
    up.include(is_clipped ? sure_values(curve.y, plot.errors) : curve.y);
  }
  for (std::size_t j = 0; j < plot.errors.size() && !is_clipped; ++j)
    up.include({plot.curves.front().y[j] - 2 * plot.errors[j],
                plot.curves.front().y[j] + 2 * plot.errors[j]});
  across.pad(0);
  up.pad(is_clipped ? 0.3 : 0.05);

  std::string html;
  for (const auto& [x, text] : across.ticks()) {
    html += fmt::format(
        "<path class='grid' d='M{0:.1f} {1}V{2}'/><text class='xtick' x='{0:.1f}' "
        "y='{3}'>{4}</text>",
        x, top, bottom, bottom + 15, text);
  }
  for (const auto& [y, text] : up.ticks()) {
    html += fmt::format(
        "<path class='grid' d='M{0} {1:.1f}H{2}'/><text class='ytick' x='{3}' "
        "y='{4:.1f}'>{5}</text>",
        left, y, right, left - 5, y + 4, text);
  }
  if (!plot.errors.empty())
    html += fmt::format("<path class='band' d='{}'/>",
                        band_of(plot.curves.front(), plot.errors, across, up));
  for (const Curve& curve : plot.curves)
    html += fmt::format("<path class='{}' d='{}'/>", curve.style, path_of(curve, across, up));
  double label_y = top;
  for (const Marker& marker : plot.markers) {
    html += fmt::format(
        "<path class='marker' d='M{0:.1f} {1}V{2}'/><text x='{3:.1f}' y='{4}'>{5}</text>",
        across.place(marker.x), top, bottom, std::min(across.place(marker.x) + 4, right - 80),
        label_y += 14, escaped(marker.label));
  }
  return html + fmt::format(
                    "<path class='frame' d='M{0} {1}H{2}V{3}H{0}Z'/><text class='title' x='{4}' "
                    "y='258'>{5}</text>"
                    "<text class='title' transform='translate(12 {6}) "
                    "rotate(-90)'>{7}</text>",
                    left, top, right, bottom, (left + right) / 2, escaped(plot.x_title, 70),
                    (top + bottom) / 2, escaped(plot.y_title, 36));
}

}  // namespace

std::string plot_figure(const Plot& plot) {
  std::string html = fmt::format("<figure class='plot'><figcaption>{}", escaped(plot.title));
  for (const Curve& curve : plot.curves) {
    if (!curve.label.empty())
      html += fmt::format(" <span class='key {}'>{}</span>", curve.style, escaped(curve.label));
  }
  if (!plot.errors.empty()) html += " <span class='key band'>± 2 standard errors</span>";
  return html +
         fmt::format(
             "</figcaption><svg viewBox='0 0 {} {}' role='img' aria-label='{}'>{}</svg></figure>\n",
             figure_width, figure_height, escaped(plot.title), drawing_of(plot));
}

std::string plot_sheet(const std::vector<Plot>& plots, std::size_t across, std::string_view style) {
  constexpr std::size_t caption_height = 36, longest_title = 70, longest_key = 20;
  const std::size_t row_height = caption_height + figure_height;
  std::string svg = fmt::format(
      "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {0} {1}' width='{0}' height='{1}' "
      "font-family='sans-serif'><style><![CDATA[{2}]]></style><rect width='{0}' height='{1}' "
      "fill='#fff'/>\n",
      across * figure_width, (plots.size() + across - 1) / across * row_height, style);
  for (std::size_t k = 0; k < plots.size(); ++k) {
    svg += fmt::format(
        "<g transform='translate({} {})'><text x='{}' y='-14' font-weight='bold'>{}</text><text "
        "x='{}' y='2'>",
        k % across * figure_width, k / across * row_height + caption_height, left,
        escaped(plots[k].title, longest_title), left);
    for (const Curve& curve : plots[k].curves) {
      if (!curve.label.empty())
        svg += fmt::format("<tspan class='{}' fill='currentColor'>━ {}  </tspan>", curve.style,
                           escaped(curve.label, longest_key));
    }
    svg += "</text>" + drawing_of(plots[k]) + "</g>\n";
  }
  return svg + "</svg>\n";
}

}  // namespace entrospec::report
