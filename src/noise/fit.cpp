#include "noise/fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/option_checks.hpp"
#include "noise/cross_check.hpp"
#include "noise/inspection.hpp"
#include "noise/like_spectra.hpp"
#include "noise/limits.hpp"
#include "noise/shared_noise.hpp"
#include "noise/shared_structure.hpp"
#include "noise/smoothed_noise.hpp"
#include "noise/typical_spectrum.hpp"
#include "noise/variance_law.hpp"
#include "tables/sections.hpp"
#include "tables/wide_bins.hpp"

namespace entrospec {
namespace {

constexpr double max_neighbour_correlation = 0.9;
/// If this much is signal after all, the noise power is overstated twice at most, which does no
/// harm.
constexpr double harmless_correlation = 0.5;
constexpr std::size_t cells_for_any_correlation = 100;

/// b in the noise power s (1 + b cos(2 pi n / length)), rounded to 0.05.
template <class Real>
double fit_neighbour_correlation(const Tables<Real>& tables, const std::vector<Real>& values) {
  const kernels::Program<Real>& program = tables.constants;
  const simd::FourierTables<Real> fourier(program);
  // Under a pilot value that is too high, correlated noise cannot pass for signal.
  const auto sample =
      inspect<Real>(tables, fourier, make_noise_tables({.correlations = {0.25}}, tables), values);

  // The negative log likelihood of each b, with a free level for each spectrum.
  constexpr double step = 0.05;
  std::vector<double> costs(17);
  std::vector<double> log_shapes(program.bins + 1);
  int voters = 0;
  for (std::size_t trial = 0; trial < costs.size(); ++trial) {
    const auto shape = [&](int n) {
      return 1 + static_cast<double>(trial) * step * tables.noise_cosine[n];
    };
    for (int n = program.bins - 1; n >= 0; --n)
      log_shapes[n] = log_shapes[n + 1] + std::log(shape(n));
    voters = 0;
    for (std::size_t i = 0; i < sample.spectra.size(); ++i) {
      const kernels::Noise<Real>& noise = sample.spectra[i].state.noise;
      const int first = 2 * static_cast<int>(noise.cutoff) + 4;
      // Signal that fills the band falls off much as correlated noise does, so it gets no vote.
      if (sample.outcomes[i].status != Status::ok || first > 0.55 * program.bins) continue;
      double total = 0;
      for (int n = first; n < program.bins; ++n) {
        const auto& r = sample.coefficients[i * program.bins + n];
        total += power(minus_low_ends(r, noise.ends, tables.end_basis[n])) / shape(n);
      }
      if (total == 0) continue;
      costs[trial] += (program.bins - first) * std::log(total) + log_shapes[first];
      ++voters;
    }
  }
  const auto best = std::ranges::min_element(costs);
  return voters > 0 && limits::correlation_gain.is_passed_by((costs[0] - *best) / voters, voters)
             ? static_cast<double>(best - costs.begin()) / 20
             : 0;
}

std::vector<double> at_lag_one(double twice) {
  return twice > 0 ? std::vector{twice / 2} : std::vector<double>{};
}

void apply_given_noise(const Options& options, NoiseModel& model) {
  model.given = true;
  if (options.noise == Noise::counts) return set_counts(1, model);
  model.unit = options.noise_level.size() == 1 ? options.noise_level.front() : 1;
  if (options.noise_level.size() > 1) model.profile = options.noise_level;
}

}  // namespace

std::vector<Chunk> noise_sample_rows(std::size_t spectra, std::size_t points) {
  return sample_rows(spectra, std::clamp<std::size_t>((1U << 16U) / points, 2, 64),
                     spectra >= 4096 ? 2 : 1);
}

bool needs_noise_sample(const Options& options, bool measures_noise) {
  return (measures_noise || options.despike) && !options.noise_model && !options.noise_correlation;
}

namespace {

/// With the structure that the filter would take from all the spectra, and with less noise for as
/// long as it harms some. `rows` are those that the sample was made of.
template <class Real>
NoiseModel tried_on_sample(const Tables<Real>& tables, NoiseModel model, const NoiseSample& sample,
                           const std::vector<Unexplained>& compared, std::span<const Real> rows) {
  // By then a thousandth of the noise is left, and the spectra pass through.
  constexpr int most_retreats = 6;
  for (int retreat = 0; retreat < most_retreats; ++retreat) {
    FilteredSample filtered = filter_sample(tables, model, rows);
    model.shared_structure = fit_shared_structure(model, sample, filtered);
    if (model.unit > 0) break;
    if (!model.shared_structure.empty() && does_harm(sample, compared, filtered))
      filtered = filter_sample(tables, model, rows);
    if (!does_harm(sample, compared, filtered)) break;
    model = more_cautious(model);
  }
  return model;
}

template <class Real>
NoiseModel fit_whole(const Options& options, const Tables<Real>& tables,
                     const std::vector<Real>& sample) {
  NoiseModel model{.correlations = at_lag_one(options.noise_correlation.value_or(0))};
  if (options.noise != Noise::automatic) apply_given_noise(options, model);
  if (sample.empty() || options.noise_correlation) return model;
  const std::vector<double> rows(sample.begin(), sample.end());
  if (options.despike) model.shared_heights = fit_shared_heights(rows, tables.constants.points);
  if (!tables.constants.measures_noise) return model;
  // A given order keeps its numbers, and those of `poles` depend on the model.
  if (options.order) {
    model.correlations = at_lag_one(fit_neighbour_correlation(tables, sample));
    return model;
  }
  const NoiseSample within = sample_cells(rows, tables.constants.points);
  const std::vector<Unexplained> compared = compare_with_nearest(within);
  const std::optional<NoiseSample> across = residuals_of(within, compared);
  const NoiseSample& cells = across ? *across : within;
  model.correlations = fit_smoothed_noise(cells);
  if (model.correlations.empty()) {
    const bool few = cells.cells.size() < cells_for_any_correlation;
    double twice = std::floor(40 * greatest_correlation(cells)) / 20;
    if (twice > 0) twice = std::min(twice, fit_neighbour_correlation(tables, sample));
    if (few) {
      // One standard error lower, and nothing under three: weak signal tilts the band as well.
      const double error = 2 / std::sqrt(static_cast<double>(cells.values.size()));
      twice = twice < 3 * error
                  ? 0
                  : std::min(std::round(20 * (twice - error)) / 20, harmless_correlation);
    }
    if (twice > (few ? 0 : 0.25) && !could_be_noise(cells, at_lag_one(twice)))
      twice = few ? 0 : 0.25;
    model.correlations = at_lag_one(twice);
  }
  // So that a rounding error in the input cannot change the model.
  for (double& correlation : model.correlations)
    correlation = std::round(correlation * 1000) / 1000;
  if (!model.given && is_automatic(options)) fit_variance_law(cells, model);
  model.confirmed = shows_plain_noise(within, within.colour(model.correlations));
  if (!is_automatic(options)) return model;
  model.shared_unit = fit_shared_unit(cells, model);
  if (across && model.unit == 0) model.unshared = unshared_share(within, *across, model);
  return options.derivative == 0 && !compared.empty()
             ? tried_on_sample<Real>(tables, model, within, compared, sample)
             : model;
}

}  // namespace

template <class Real>
NoiseModel fit_noise(const Options& options, const Tables<Real>& tables,
                     const std::vector<Real>& sample) {
  if (options.noise_model) return *options.noise_model;
  NoiseModel model = fit_whole(options, tables, sample);
  if (sample.empty() || options.pool) return model;
  const std::size_t points = tables.constants.points;
  const auto fit_part = [](const Options& own, std::size_t length, const std::vector<Real>& part) {
    return fit_whole(own, make_tables<Real>(length, own), part);
  };
  const std::vector<Section> sections = sections_for(points, options, model);
  for (const Section& section : sections) {
    const auto [first, count] = section.points;
    std::vector<Real> part;
    for (std::size_t start = first; start < sample.size(); start += points)
      part.insert(part.end(), &sample[start], &sample[start] + count);
    model.sections.push_back(model.unit > 0
                                 ? section_noise(model, section.points)
                                 : fit_part(section_options(options, section.points), count, part));
  }
  if (const auto bins = sections.empty() ? std::nullopt : wide_bins_for(points, options)) {
    model.sections.push_back(model.given ? bins->noise_from(model)
                                         : fit_part(bins->options_for(options), bins->axis.size(),
                                                    bins->template binned<Real>(sample, points)));
  }
  return model;
}

template <class Real>
NoiseModel fit_noise(const Options& options, const Tables<Real>& tables, std::size_t spectra,
                     const RowReader<Real>& read, std::size_t whole_spectra) {
  const std::size_t points = tables.constants.points;
  if (spectra == 0 || points < min_points ||
      !needs_noise_sample(options, tables.constants.measures_noise))
    return fit_noise(options, tables, std::vector<Real>{});
  const std::vector<Chunk> rows = noise_sample_rows(spectra, points);
  std::vector<Real> sample(rows.size() * rows.front().count * points);
  read(rows, sample.data());
  NoiseModel model = fit_noise(options, tables, sample);
  if (tables.constants.learns_from_batch && std::max(spectra, whole_spectra) >= least_large_batch)
    model.typical = learn_typical<Real>(tables, model, sample);
  return model;
}

double neighbour_correlation(const NoiseModel& model) {
  return model.correlations.empty()
             ? 0
             : std::clamp(2 * model.correlations[0], 0.0, max_neighbour_correlation);
}

std::string describe(const NoiseModel& model) {
  std::string text = model.profile.empty() ? "even" : "varying along the axis";
  if (model.follows_level) {
    const std::string along = model.profile.empty() ? "" : ", and " + text;
    text = model.unit == 0 ? "growing with the level" : "Poisson counts";
    if (model.unit != 0 && model.unit != 1) text += fmt::format(" of {:.4g}", model.unit);
    text += along;
  } else if (model.unit > 0 && model.profile.empty()) {
    text += fmt::format(" at {:.4g}", model.unit);
  }
  if (model.given) text += " (as given)";
  if (model.correlations.empty()) return text + ", uncorrelated";
  return text + fmt::format(", correlated between neighbours ({:.2f})",
                            fmt::join(model.correlations, ", "));
}

template NoiseModel fit_noise(const Options&, const Tables<float>&, std::size_t,
                              const RowReader<float>&, std::size_t);
template NoiseModel fit_noise(const Options&, const Tables<double>&, std::size_t,
                              const RowReader<double>&, std::size_t);
template NoiseModel fit_noise(const Options&, const Tables<float>&, const std::vector<float>&);
template NoiseModel fit_noise(const Options&, const Tables<double>&, const std::vector<double>&);

}  // namespace entrospec
