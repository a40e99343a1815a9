// Plots as inline SVG, and images as data URLs, each of a bounded size.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace entrospec::report {

/// For HTML text and attributes. Long text is cut short.
std::string escaped(std::string_view text, std::size_t longest = 200);

struct Curve {
  std::string label;
  /// A CSS class of the page.
  const char* style;
  std::vector<double> x, y;
};

struct Marker {
  std::string label;
  double x;
};

struct Plot {
  std::string title, x_title, y_title;
  std::vector<Curve> curves;
  std::vector<Marker> markers{};
  bool right_to_left = false;
  /// The standard errors of the first curve, or none. Only the points that stand clear of theirs
  /// then set the vertical range, and the others are clipped to it.
  std::vector<double> errors{};
  /// All the points and their errors set that range after all.
  bool shows_all = false;
};

std::string plot_figure(const Plot& plot);

/// An SVG file with so many plots in each row, which takes its look from this CSS.
std::string plot_sheet(const std::vector<Plot>& plots, std::size_t across, std::string_view style);

struct Image {
  std::size_t width = 0, height = 0;
  /// By rows, from the top.
  std::vector<double> values{};
};

struct ValueRange {
  double low, high;
};

/// From the 1st to the 99th percentile.
ValueRange usual_range(std::vector<double> values);

std::string image_figure(const Image& image, ValueRange range, std::string_view title);

/// Each value is an index into `names`.
std::string category_figure(const Image& image, std::span<const char* const> names,
                            std::string_view title);

}  // namespace entrospec::report
