#include "report/measurement_view.hpp"

#include <fmt/format.h>

#include <cmath>
#include <report_assets.hpp>

#include "entrospec/version.hpp"
#include "io/angle_names.hpp"
#include "io/region_values.hpp"
#include "io/steps.hpp"
#include "io/text/csv_writer.hpp"
#include "report/figures.hpp"

namespace entrospec::report {
namespace {

using measure::MeanView;

/// For all the images together, which take a third more as text.
constexpr double most_image_pixels = 1.5e6;
constexpr std::size_t most_tabled_rows = 12, most_plotted_rows = 2000;
constexpr std::array line_styles{"line0", "line1", "line2", "line3", "line4", "line5"};

/// The spectrum, and under it the residual. That of a band is what its area is taken of.
std::array<Plot, 2> plots_of(const MeanView& view) {
  const std::vector<double>& x = view.axis.values;
  const std::string quantity = view.quantity.empty() ? "Value" : view.quantity;
  Plot spectrum{view.title,
                io::axis_title(view.axis),
                quantity,
                {{view.spectra > 1 ? fmt::format("mean of {}", view.spectra) : "measured", "raw", x,
                  view.measured},
                 {"background", "level", x, view.background}}};
  spectrum.right_to_left = io::has_word(view.axis.name, {"binding"});
  if (view.limits) spectrum.markers = {{"", view.limits->low()}, {"", view.limits->high()}};
  Plot residual = spectrum;
  std::vector<double> fit = view.background;
  for (std::size_t k = 0; const auto& [name, own] : view.lines) {
    std::vector<double> raised = view.background;
    for (std::size_t j = 0; j < x.size(); ++j) {
      raised[j] += own[j];
      fit[j] += own[j];
    }
    spectrum.curves.push_back({name, line_styles.at(k++ % line_styles.size()), x, raised});
  }
  if (view.lines.size() > 1) spectrum.curves.push_back({"fit", "fit", x, fit});
  std::vector<double> left(x.size());
  std::vector<double> above(x.size());
  std::vector<double> below(x.size());
  for (std::size_t j = 0; j < x.size(); ++j) {
    left[j] = view.measured[j] - fit[j];
    below[j] = -(above[j] = 2 * view.errors[j]);
  }
  residual.title = view.limits ? "Without the background" : "Residual";
  residual.curves = {{view.limits ? "net" : "measured less fit", "ours", x, left},
                     {"± 2 standard errors", "raw", x, above},
                     {"", "raw", x, below}};
  return {spectrum, residual};
}

/// Every so many pixels of each column of the results. A series is one line of them.
std::vector<Image> images_of(const io::Region& values, std::size_t most_side) {
  const std::size_t width = values.width();
  const std::size_t height = values.spectra() / width;
  const std::size_t stride = (std::max(width, height) + most_side - 1) / most_side;
  std::vector<Image> images(values.points,
                            {(width + stride - 1) / stride, (height + stride - 1) / stride});
  for (std::size_t y = 0; y < height; y += stride) {
    for (std::size_t x = 0; x < width; x += stride) {
      const std::vector<double> row = io::read_rows(values, {y * width + x, 1});
      for (std::size_t k = 0; k < row.size(); ++k) images[k].values.push_back(row[k]);
    }
  }
  return images;
}

std::string result_images(const io::Region& values) {
  const auto side =
      static_cast<std::size_t>(std::sqrt(most_image_pixels / static_cast<double>(values.points)));
  std::string html = "<div class='images'>";
  for (std::size_t k = 0; const Image& image : images_of(values, side))
    html += image_figure(image, usual_range(image.values), values.axis.names[k++]);
  return html + "</div>";
}

std::string result_curves(const io::Region& values) {
  const std::vector<Image> columns = images_of(values, most_plotted_rows);
  const std::size_t stride = (values.spectra() + most_plotted_rows - 1) / most_plotted_rows;
  const io::Axis steps = values.coordinates.empty() ? io::Axis{} : values.coordinates.front();
  std::vector<double> x;
  for (std::size_t i = 0; i < values.spectra(); i += stride)
    x.push_back(steps.values.empty() ? static_cast<double>(i) : steps.values[i]);
  const std::vector<std::string>& names = values.axis.names;
  std::string html = "<div class='plots'>";
  for (std::size_t k = 0; k < names.size(); ++k) {
    Plot plot{names[k],
              steps.values.empty() ? "Row" : io::axis_title(steps),
              "",
              {{"", "ours", x, columns[k].values}}};
    plot.shows_all = true;
    if (k + 1 < names.size() && names[k + 1] == names[k] + ".error")
      plot.errors = columns[++k].values;
    html += plot_figure(plot);
  }
  return html + "</div>";
}

std::string result_table(const io::Region& values) {
  const std::vector<double> all = io::read_all(values);
  std::string html = "<table>";
  for (std::size_t k = 0; k < values.points; ++k) {
    html += fmt::format("<tr><td>{}</td>", escaped(values.axis.names[k]));
    for (std::size_t i = k; i < all.size(); i += values.points)
      html += fmt::format("<td>{:.6g}</td>", all[i]);
    html += "</tr>";
  }
  return html + "</table>";
}

std::string results_of(const io::Region& values) {
  if (values.width() > 1 && values.width() < values.spectra()) return result_images(values);
  io::Region series = values;
  series.shape = {values.spectra()};
  series.coordinates =
      values.shape.size() == 1 ? io::coordinates_with_times(values) : std::vector<io::Axis>{};
  return values.spectra() > most_tabled_rows ? result_curves(series) : result_table(series);
}

}  // namespace

std::string measurement_section(const measure::Measurement& found) {
  constexpr std::size_t longest_message = 1000;
  std::string html = "<section id='measured'><h2>Bands and lines</h2>";
  for (const std::string& warning : found.warnings)
    html +=
        fmt::format("<p class='verdict bad'>Warning: {}.</p>", escaped(warning, longest_message));
  for (const std::string& note : found.notes)
    html += fmt::format("<p class='hint'>Note: {}.</p>", escaped(note, longest_message));
  for (const MeanView& view : found.views) {
    const auto [spectrum, residual] = plots_of(view);
    html +=
        fmt::format("<div class='plots'>{}{}</div>", plot_figure(spectrum), plot_figure(residual));
  }
  return html + "<h3>Results</h3>" + results_of(found.values) + "</section>\n";
}

void check_plot_name(const io::Path& path) {
  if (const std::string extension = io::extension_of(path);
      extension != ".html" && extension != ".htm" && extension != ".svg")
    throw OptionError(fmt::format("--plot writes a page, .html, or a drawing, .svg, and not {}",
                                  io::excerpt(path.filename().string())));
}

std::string measurement_plot(const measure::Measurement& found, const io::Path& path,
                             const io::Path& input) {
  if (io::extension_of(path) != ".svg") {
    return fmt::format(
        "<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'><meta name='viewport' "
        "content='width=device-width'><meta http-equiv='Content-Security-Policy' "
        "content=\"default-src "
        "'none'; img-src data:; style-src 'unsafe-inline'\"><title>{0}: entrospec measure</title>"
        "<style>{1}</style></head><body><h1>{0}</h1><p>Measured by entrospec "
        "{2}.</p>\n{3}</body></html>\n",
        escaped(input.string()), page_style, version(), measurement_section(found));
  }
  std::vector<Plot> plots;
  for (const MeanView& view : found.views)
    std::ranges::move(plots_of(view), std::back_inserter(plots));
  return plot_sheet(plots, 2, page_style);
}

}  // namespace entrospec::report
