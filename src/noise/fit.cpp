#include "noise/fit.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <future>

#include "base/option_checks.hpp"
#include "noise/bound.hpp"
#include "noise/cross_check.hpp"
#include "noise/inspection.hpp"
#include "noise/like_spectra.hpp"
#include "noise/limits.hpp"
#include "noise/shared_noise.hpp"
#include "noise/shared_structure.hpp"
#include "noise/smoothed_noise.hpp"
#include "noise/strides.hpp"
#include "noise/typical_spectrum.hpp"
#include "noise/variance_law.hpp"
#include "noise/variogram.hpp"
#include "tables/sections.hpp"
#include "tables/wide_bins.hpp"

namespace entrospec {
namespace {

constexpr double max_neighbour_correlation = 0.9;
/// If this much is signal after all, the noise power is overstated twice at most, which does no
/// harm.
constexpr double harmless_correlation = 0.5;
constexpr std::size_t cells_for_any_correlation = 100;
/// With no like spectra to judge, a rival must show more correlation by this, and by chance.
constexpr double plainly_more_correlation = 0.05;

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

NoiseModel CheckedNoise::described() const {
  if (check != NoiseCheck::by_strides) return model;
  return {.profile = model.profile,
          .correlations = correlation > 0 ? std::vector{correlation} : std::vector<double>{}};
}

std::vector<Chunk> noise_sample_rows(std::size_t spectra, std::size_t points) {
  return sample_rows(spectra, std::clamp<std::size_t>((1U << 16U) / points, 2, 64),
                     spectra >= 4096 ? 2 : 1);
}

bool needs_noise_sample(const Options& options, bool measures_noise) {
  return (measures_noise || options.despike) && !options.noise_model && !options.noise_correlation;
}

namespace {

/// As the cells of each spectrum show them.
template <class Real>
std::vector<double> fit_correlations(const Tables<Real>& tables, const std::vector<Real>& sample,
                                     const NoiseSample& cells) {
  std::vector<double> correlations = fit_smoothed_noise(cells);
  if (correlations.empty()) {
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
    correlations = at_lag_one(twice);
  }
  // So that a rounding error in the input cannot change the model.
  for (double& correlation : correlations) correlation = std::round(correlation * 1000) / 1000;
  return correlations;
}

/// What like spectra and the variograms show. That needs no model, so spare threads find it
/// meanwhile. Without them, each part is found when it is asked for.
class Comparison {
 public:
  Comparison(const NoiseSample& cells, int threads) {
    const bool is_worth_a_thread = threads > 1 && cells.values.size() >= values_worth_a_thread;
    const auto policy =
        is_worth_a_thread ? std::launch::async | std::launch::deferred : std::launch::deferred;
    unexplained_ = std::async(policy, [&cells] { return compare_with_nearest(cells.columns()); });
    // Whole numbers are mostly counts, which need no variogram.
    variograms_ = std::async(
        cells.quantum > 0 ? std::launch::deferred : policy,
        [&cells, compared = unexplained_] { return fit_variograms(cells, compared.get()); });
  }

  [[nodiscard]] const Unexplained& unexplained() const { return unexplained_.get(); }
  [[nodiscard]] const std::vector<NoiseModel>& variograms() const { return variograms_.get(); }

 private:
  /// Comparing so many takes a millisecond, which is twenty times a thread's start.
  static constexpr std::size_t values_worth_a_thread = 1 << 14;
  std::shared_future<Unexplained> unexplained_;
  std::shared_future<std::vector<NoiseModel>> variograms_;
};

/// The variograms' models, with what is known already.
std::vector<NoiseModel> rivals_of(const NoiseModel& own, const Comparison& comparison) {
  std::vector<NoiseModel> rivals;
  if (own.unit > 0 && !own.given) return rivals;
  for (NoiseModel model : comparison.variograms()) {
    model.shared_heights = own.shared_heights;
    if (own.given) {
      rivals.emplace_back(own).correlations = model.correlations;
      continue;
    }
    rivals.push_back(model);
    if (comparison.unexplained().empty() || is_counts(model) || model.correlations.empty())
      continue;
    const double more = model.follows_level ? colour_headroom : std::sqrt(colour_headroom);
    model.shared_unit = model.unit *= more;
    rivals.push_back(model);
  }
  return rivals;
}

/// By the default filter, whatever the run's own method and derivative are.
template <class Real>
CheckedNoise checked(const Options& options, const Tables<Real>& tables,
                     const std::vector<Real>& sample, const NoiseSample& cells,
                     const Comparison& comparison, NoiseModel own) {
  const Unexplained& compared = comparison.unexplained();
  if (compared.are_alike() && own.unit == 0)
    own.unshared = unshared_share(cells.columns(), compared.scaled());
  const auto find_rivals = [&] { return rivals_of(own, comparison); };
  if (compared.empty()) {
    const std::vector<NoiseModel> rivals = find_rivals();
    const auto first = [](const NoiseModel& model) { return neighbour_correlation(model) / 2; };
    const double error = 1 / std::sqrt(static_cast<double>(cells.values.size()));
    const bool shows_more =
        !rivals.empty() && own.correlations.size() < 2 &&
        first(rivals.front()) > first(own) + plainly_more_correlation + 3 * error;
    return {shows_more ? rivals.front() : own, own.given ? NoiseCheck::obeyed : NoiseCheck::alone};
  }
  std::optional<Tables<Real>> plain;
  // A spike that went would pass for signal.
  if (!is_automatic(options) || options.derivative > 0 || options.despike)
    plain = make_tables<Real>(cells.points, {});
  return cross_check(cells, compared, own, find_rivals, [&](const NoiseModel& model) {
    return filter_sample<Real>(plain ? *plain : tables, model, sample);
  });
}

template <class Real>
CheckedNoise fit_whole(const Options& options, const Tables<Real>& tables,
                       const std::vector<Real>& sample) {
  NoiseModel model{.correlations = at_lag_one(options.noise_correlation.value_or(0))};
  if (options.noise != Noise::automatic) apply_given_noise(options, model);
  if (sample.empty() || options.noise_correlation) return {model};
  const std::vector<double> rows(sample.begin(), sample.end());
  if (options.despike) model.shared_heights = fit_shared_heights(rows, tables.constants.points);
  if (!tables.constants.measures_noise) return {model};
  // A given order keeps its numbers, and those of `poles` depend on the model.
  if (options.order) {
    model.correlations = at_lag_one(fit_neighbour_correlation(tables, sample));
    return {model};
  }
  const NoiseSample cells = sample_cells(rows, tables.constants.points);
  const Comparison comparison(cells, thread_count(options.threads));
  model.correlations = fit_correlations(tables, sample, cells);
  if (!model.given) fit_variance_law(cells, model);
  model.confirmed = shows_plain_noise(cells, cells.colour(model.correlations));
  model.shared_unit = fit_shared_unit(cells, model);
  CheckedNoise found = checked(options, tables, sample, cells, comparison, model);
  if (is_bounded(options)) return found;
  if (model.given) return {found.model};
  return {{.correlations = found.model.correlations, .shared_heights = model.shared_heights}};
}

}  // namespace

template <class Real>
CheckedNoise fit_noise(const Options& options, const Tables<Real>& tables,
                       const std::vector<Real>& sample) {
  if (options.noise_model) return {*options.noise_model};
  if (picks_paper_settings(options)) return fit_noise(guide_options(options), tables, sample);
  const std::size_t points = tables.constants.points;
  // A derivative makes lines of what resampled noise leaves, and a section is too short to show it.
  if (options.derivative > 0 && sample.size() == points && leaves_noise_open(options)) {
    const auto noise = noise_by_strides(std::vector<double>(sample.begin(), sample.end()));
    if (noise && noise->is_sure && noise->correlation > 0) return noise->checked();
  }
  auto [model, check, correlation] = fit_whole(options, tables, sample);
  if (sample.empty() || options.pool) return {model, check};
  const auto fit_part = [](const Options& own, std::size_t length, const std::vector<Real>& part) {
    return fit_whole(own, make_tables<Real>(length, own), part).model;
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
  return {model, check};
}

template <class Real>
CheckedNoise fit_noise(const Options& options, const Tables<Real>& tables, std::size_t spectra,
                       const RowReader<Real>& read, std::size_t whole_spectra) {
  const std::size_t points = tables.constants.points;
  if (spectra == 0 || points < min_points ||
      !needs_noise_sample(options, tables.constants.measures_noise))
    return fit_noise(options, tables, std::vector<Real>{});
  const std::vector<Chunk> rows = noise_sample_rows(spectra, points);
  std::vector<Real> sample(rows.size() * rows.front().count * points);
  read(rows, sample.data());
  CheckedNoise found = fit_noise(options, tables, sample);
  if (tables.constants.learns_from_batch && std::max(spectra, whole_spectra) >= least_large_batch)
    found.model.typical = learn_typical<Real>(tables, found.model, sample);
  return found;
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
    text = is_counts(model) ? "Poisson counts" : "growing with the level";
    if (is_counts(model) && model.unit != 1) text += fmt::format(" of {:.4g}", model.unit);
    text += along;
  } else if (model.unit > 0 && model.profile.empty()) {
    text += fmt::format(" at {:.4g}", model.unit);
  }
  if (model.given) text += " (as given)";
  if (model.correlations.empty()) return text + ", uncorrelated";
  return text + fmt::format(", correlated between neighbours ({:.2f})",
                            fmt::join(model.correlations, ", "));
}

template CheckedNoise fit_noise(const Options&, const Tables<float>&, std::size_t,
                                const RowReader<float>&, std::size_t);
template CheckedNoise fit_noise(const Options&, const Tables<double>&, std::size_t,
                                const RowReader<double>&, std::size_t);
template CheckedNoise fit_noise(const Options&, const Tables<float>&, const std::vector<float>&);
template CheckedNoise fit_noise(const Options&, const Tables<double>&, const std::vector<double>&);

}  // namespace entrospec
