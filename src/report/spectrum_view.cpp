#include "report/spectrum_view.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "base/option_names.hpp"
#include "io/region_values.hpp"
#include "io/text/csv_writer.hpp"
#include "lines/coefficients.hpp"
#include "report/derivative_view.hpp"

namespace entrospec::report {
namespace {

/// The score is of the whole spectrum, and can pass over a few bad points.
std::string outlier_remark(const Example& example, const std::vector<double>& x) {
  double largest = 0;
  double place = 0;
  for (std::size_t j = 0; j < x.size(); ++j) {
    const double size = std::abs(example.raw[j] - example.filtered[j]) / example.outcome.noise;
    if (size > largest) std::tie(largest, place) = std::pair(size, x[j]);
  }
  if (largest < 6 || !std::isfinite(largest)) return "";
  return fmt::format(" The residual reaches {:.0f} times that at {:g}, so look there.", largest,
                     place);
}

std::string verdict(const Example& example, const std::vector<double>& x,
                    const pipeline::Remedies& remedies) {
  const Outcome& outcome = example.outcome;
  if (outcome.status != Status::ok) {
    return fmt::format(
        "<p class='verdict bad'>This spectrum was passed through unchanged: its status is "
        "{}.{}</p>",
        name_of(outcome.status),
        outcome.status == Status::ambiguous
            ? fmt::format(" Its noise cannot be told from its signal: {}.", remedies.ambiguity)
            : "");
  }
  const char* finding = "The residual looks like noise";
  if (pipeline::is_suspicious(outcome))
    finding = "The residual does not look like noise, so some signal was removed";
  if (pipeline::has_kept_noise(outcome))
    finding =
        "The residual is far smaller than the noise, so noise may have stayed and look like signal";
  const bool is_sound = !pipeline::is_suspicious(outcome) && !pipeline::has_kept_noise(outcome);
  return fmt::format(
      "<p class='verdict {}'>{} (score {:.1f}; the limits are {} and {}). Noise level "
      "{:.3g}.{}{}{}</p>",
      is_sound ? "good" : "bad", finding, outcome.residual_score, pipeline::too_quiet_residual,
      pipeline::suspicious_residual, outcome.noise, outlier_remark(example, x),
      outcome.spikes > 0 ? fmt::format(" Spikes: {}.", outcome.spikes) : "",
      outcome.gaps > 0 ? fmt::format(" Missing points: {}.", outcome.gaps) : "");
}

Plot coefficient_plot(const Example& example, const Options& options, const NoiseModel& model) {
  const CoefficientReader reader(example.raw.size(), options);
  const Coefficients raw = reader.read(example.raw);
  const Coefficients filtered = reader.read(example.filtered);
  const Outcome& outcome = example.outcome;
  const int cutoff = outcome.cutoff > 0 ? outcome.cutoff : raw.cutoff;
  const auto length = static_cast<double>(reader.axis().size());
  Curve data{"data", "raw", {}, {}};
  Curve ours{"reconstruction", "ours", {}, {}};
  Curve noise{"noise level", "level", {}, {}};
  for (std::size_t n = 1; n < std::min({raw.values.size(), filtered.values.size(),
                                        4 * static_cast<std::size_t>(cutoff) + 20});
       ++n) {
    const double shape = noise_colour(model.correlations, static_cast<double>(n) / length);
    noise.x.push_back(static_cast<double>(n));
    noise.y.push_back(std::log(outcome.noise * std::sqrt(shape / length)));
    // The data's own ends are noisy: they would part the two curves, or show as a false tail.
    data.y.push_back(std::log(std::abs(raw.values[n] - filtered.ends[n])));
    const double level = std::log(std::abs(filtered.values[n] - filtered.ends[n]));
    ours.y.push_back(level > noise.y.back() - 7 ? level : NAN);
  }
  data.x = ours.x = noise.x;
  Plot plot{"Fourier coefficients", "index n", "ln |Rₙ|, ends removed", {data, ours, noise}};
  plot.markers.push_back({fmt::format("cutoff {}", cutoff), 1.0 * cutoff});
  if (outcome.order > 0)
    plot.markers.push_back({fmt::format("exact to {}", outcome.order), 1.0 * outcome.order});
  return plot;
}

}  // namespace

std::vector<double> SpectrumView::axis() const {
  if (options.axis.empty()) return io::even_axis(0, 1, region.points);
  // With --range, points that have no axis keep their numbers.
  return region.axis.values.empty() ? options.axis : region.axis.values;
}

std::string SpectrumView::axis_title() const {
  return options.axis.empty() || region.axis.values.empty() ? "index" : io::axis_title(region.axis);
}

bool SpectrumView::runs_right_to_left() const {
  const std::string name = io::lower_case(region.axis.name);
  return !options.axis.empty() &&
         (name.find("binding") != std::string::npos || name == "be" || name == "b.e.");
}

std::string SpectrumView::place_of(std::size_t index) const {
  if (region.width() > 1 && region.width() < region.spectra())
    return fmt::format("pixel: line {}, sample {}", index / region.width(), index % region.width());
  return fmt::format("spectrum: {}", region.labels.empty() || region.labels[index].empty()
                                         ? std::to_string(index)
                                         : region.labels[index]);
}

std::string SpectrumView::html(const Example& example, std::string_view heading) const {
  const std::vector<double> x = axis();
  const auto figure = [&](std::string title, std::string y_title, std::vector<Curve> curves) {
    return plot_figure({std::move(title),
                        axis_title(),
                        std::move(y_title),
                        std::move(curves),
                        {},
                        runs_right_to_left()});
  };
  std::string html = fmt::format("<h3>{}</h3>{}<div class='plots'>", escaped(heading),
                                 verdict(example, x, facts.remedies));
  html += figure("Spectrum", quantity(),
                 {{"raw", "raw", x, example.raw}, {"filtered", "ours", x, example.filtered}});
  if (example.outcome.status != Status::ok) return html + "</div>";

  std::vector<double> residual(x.size());
  std::transform(example.raw.begin(), example.raw.end(), example.filtered.begin(), residual.begin(),
                 std::minus());
  html += figure("Residual", quantity(), {{"raw − filtered", "raw", x, residual}});
  if (x.size() < min_points) return html + "</div>";
  const std::vector<std::size_t>& group_of = differentiated.filtering->own.group_of;
  const std::size_t group =
      facts.noise.size() > 1 && !group_of.empty() ? group_of[example.index] : 0;
  const NoiseModel noise = facts.noise.empty() ? NoiseModel{} : facts.noise[group].model;
  return html + plot_figure(coefficient_plot(example, options, noise)) +
         derivative_figures(*this, example) + "</div>";
}

}  // namespace entrospec::report
