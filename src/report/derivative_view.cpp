#include "report/derivative_view.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/option_checks.hpp"

namespace entrospec::report {
namespace {

struct Derivative {
  /// The errors are 0 where the settings give none.
  std::vector<double> values, errors;
  Outcome outcome{};
};

/// As `denoise` gives it.
Derivative derivative_of(const SpectrumView& view, const Example& example) {
  const pipeline::PreparedRegion& prepared = view.differentiated;
  const std::size_t points = example.raw.size();
  Derivative found{std::vector<double>(points), std::vector<double>(points)};
  const auto keep = [&](int /*worker*/, const auto& job) {
    std::copy_n(job.output, points, found.values.begin());
    if (job.uncertainty != nullptr) std::copy_n(job.uncertainty, points, found.errors.begin());
    found.outcome = job.outcomes[0];
  };
  pipeline::run_regions(
      {{prepared, {.needs_uncertainty = has_local_stage(prepared.options), .take = keep}}},
      {.range = Chunk{example.index, 1}});
  return found;
}

/// The half width of the zoom is so many times that of the tallest sure feature.
constexpr double zoom_in_widths = 10;

/// Around the point that stands furthest above its error.
Chunk zoom_for(const Derivative& derivative) {
  const std::vector<double>& values = derivative.values;
  const std::size_t points = values.size();
  const auto height = [&](std::size_t j) {
    const double error = derivative.errors[j];
    return std::fmax(std::abs(values[j]) / (error > 0 ? error : 1), 0);
  };
  // The ends are unsure whatever the settings.
  std::size_t top = points / 20;
  for (std::size_t j = top; j < points - points / 20; ++j) top = height(j) > height(top) ? j : top;
  std::size_t half = 1;
  while (top + half < points && half <= top &&
         std::min(values[top + half] / values[top], values[top - half] / values[top]) > 0.5)
    ++half;
  const std::size_t count = std::clamp<std::size_t>(
      static_cast<std::size_t>(2 * zoom_in_widths * static_cast<double>(half)), min_points / 2,
      points / 2);
  return {std::min(top - std::min(top, count / 2), points - count), count};
}

Plot derivative_plot(const SpectrumView& view, const Derivative& derivative, Chunk shown) {
  constexpr std::array names{"First", "Second", "Third"};
  constexpr std::array powers{"", "²", "³"};
  const int order = view.differentiated.options.derivative - 1;
  const io::Axis& axis = view.region.axis;
  const std::vector<double> x = view.axis();
  Curve curve{"filtered", "ours", {}, {}};
  Plot plot{
      fmt::format("{} derivative{}", names.at(order), shown.count < x.size() ? ", zoomed" : ""),
      view.axis_title(),
      fmt::format("{} per {}{}", view.quantity(),
                  axis.unit.empty() || view.options.axis.empty() ? "axis unit" : axis.unit,
                  powers.at(order)),
      {},
      {},
      view.runs_right_to_left()};
  for (std::size_t j = shown.first; j < shown.first + shown.count; ++j) {
    curve.x.push_back(x[j]);
    curve.y.push_back(derivative.values[j]);
    if (has_local_stage(view.options)) plot.errors.push_back(derivative.errors[j]);
  }
  plot.curves = {curve};
  return plot;
}

}  // namespace

std::string derivative_figures(const SpectrumView& view, const Example& example) {
  const Derivative derivative = derivative_of(view, example);
  std::string html = plot_figure(derivative_plot(view, derivative, {0, example.raw.size()})) +
                     plot_figure(derivative_plot(view, derivative, zoom_for(derivative)));
  if (derivative.outcome.status != Status::ok) {
    html +=
        "<p class='verdict bad'>The derivative is by plain differences, with all the noise.</p>";
  } else if (pipeline::has_kept_noise(derivative.outcome)) {
    html += "<p class='verdict bad'>Noise may have stayed in the derivative.</p>";
  }
  return html;
}

}  // namespace entrospec::report
