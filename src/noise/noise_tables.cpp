#include "noise/noise_tables.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "fourier/places.hpp"

namespace entrospec {
namespace {

/// A stretch is attenuated where its variance is this many times the usual.
constexpr double loud_variance = 5;
constexpr int least_audible_bins = 12;
/// A typical spectrum's cutoff is within so many steps of its batch's, which is a factor of 1.7.
constexpr int typical_cutoff_steps = 3;

template <class Real>
void add_band_inverses(const std::vector<Real>& narrow_taper, bool differenced,
                       const std::vector<double>& correlations, std::vector<Real>& values) {
  const std::vector<double> taper(narrow_taper.begin(), narrow_taper.end());
  double energy = 0;
  for (const double weight : taper) energy += weight * weight;
  for (int band = 0; band < kernels::cell_bands; ++band) {
    const double white = band_response(taper, differenced, band, 0);
    double power = white;
    for (std::size_t k = 0; k < correlations.size(); ++k) {
      power += correlations[k] * band_response(taper, differenced, band, static_cast<int>(k) + 1);
    }
    values.push_back(
        static_cast<Real>(taper.empty() ? 0 : energy / std::max(power, least_colour * white)));
  }
}

template <class Real>
void add_octave_noise(const Tables<Real>& tables, const std::vector<double>& correlations,
                      std::vector<Real>& values) {
  for (int size = kernels::first_place; size <= tables.constants.local.max_samples; size *= 2) {
    double power = kernels::least_local_noise;
    for (const auto& index : std::span(tables.octave_indices).subspan(size, size)) {
      power += index.window * index.window *
               noise_colour(correlations, 1.0 * index.n / tables.constants.length);
    }
    values.push_back(static_cast<Real>(power));
  }
}

template <class Real>
void add_profile(const std::vector<double>& profile, NoiseTables<Real>& result) {
  std::vector<double> sorted = profile;
  const auto middle = sorted.begin() + static_cast<std::ptrdiff_t>(sorted.size() / 2);
  std::nth_element(sorted.begin(), middle, sorted.end());
  const double usual = *middle;
  for (const double deviation : profile) {
    const double variance = std::clamp(deviation * deviation / (usual * usual), 1e-12, 1e12);
    result.values.push_back(static_cast<Real>(variance));
    if (variance > 2 * loud_variance) result.settings.loudest = loud_variance;
  }
  const auto factor = static_cast<Real>(result.settings.follows_level ? usual * usual : usual);
  result.settings.unit *= factor;
  result.settings.shared_unit *= factor;
}

/// A model may have been fitted for other settings, or by another release.
template <class Real>
kernels::Typical<Real> typical_for(const TypicalSpectrum& typical, const Tables<Real>& tables) {
  const auto cutoff = std::ranges::find(tables.cutoffs, typical.cutoff);
  if (!tables.constants.learns_from_batch || cutoff == tables.cutoffs.end() ||
      typical.least_traits.size() != kernels::trait_count ||
      typical.most_traits.size() != kernels::trait_count)
    return {};
  const auto index = static_cast<int>(cutoff - tables.cutoffs.begin());
  const int count = tables.recipes[index].candidate_count;
  const auto furthest = [&](int direction) {
    int own = index;
    while (std::abs(own - index) < typical_cutoff_steps && own + direction >= 0 &&
           own + direction < tables.constants.cutoff_count &&
           tables.recipes[own + direction].candidate_count == count)
      own += direction;
    return own;
  };
  kernels::Typical<Real> result{
      typical.candidates & ((1U << count) - 1), typical.cutoff, index, furthest(-1), furthest(1),
      static_cast<Real>(typical.roughness)};
  std::ranges::copy(typical.least_traits, result.least.begin());
  std::ranges::copy(typical.most_traits, result.most.begin());
  return result;
}

}  // namespace

int last_audible_band(std::span<const double> colour) {
  constexpr int lowest = kernels::cell_bands / 2 + 1;
  int band = kernels::cell_bands - 1;
  while (band > lowest && colour[band] < 2 * least_colour) --band;
  return band;
}

bool is_blurred(std::span<const double> colour) {
  return std::ranges::max(colour.subspan(last_audible_band(colour))) < 2 * least_colour;
}

double noise_colour(const std::vector<double>& correlations, double cycles) {
  double colour = 1;
  for (std::size_t k = 0; k < correlations.size(); ++k) {
    colour +=
        2 * correlations[k] * std::cos(2 * std::numbers::pi * cycles * static_cast<double>(k + 1));
  }
  return std::max(colour, least_colour);
}

double band_response(const std::vector<double>& taper, bool differenced, int band, int lag) {
  const auto at_lag = [&](int distance) {
    distance = std::abs(distance);
    double overlap = 0;
    for (std::size_t t = distance; t < taper.size(); ++t) overlap += taper[t] * taper[t - distance];
    return overlap *
           std::cos(2 * std::numbers::pi * (band + 0.5) * distance / kernels::cell_points);
  };
  const double one_side = differenced ? 6 * at_lag(lag) - 4 * (at_lag(lag - 1) + at_lag(lag + 1)) +
                                            at_lag(lag - 2) + at_lag(lag + 2)
                                      : at_lag(lag);
  return lag == 0 ? one_side : 2 * one_side;
}

template <class Real>
NoiseTables<Real> make_noise_tables(const NoiseModel& model, const Tables<Real>& tables) {
  const kernels::Program<Real>& program = tables.constants;
  NoiseTables<Real> result{.settings = {.follows_level = model.follows_level,
                                        .given = model.given,
                                        .confirmed = model.confirmed,
                                        .zero = static_cast<Real>(model.zero),
                                        .least = static_cast<Real>(model.least),
                                        .unit = static_cast<Real>(model.unit),
                                        .shared_unit = static_cast<Real>(model.shared_unit),
                                        .unshared = static_cast<Real>(model.unshared),
                                        .audible_bins = program.bins,
                                        .widening = 1,
                                        .typical = typical_for(model.typical, tables)}};
  using Law = kernels::NoiseLaw<Real>;
  const auto start = [&](const Real* Law::*array) {
    result.starts.emplace_back(array, result.values.size());
  };
  result.settings.lag_count = static_cast<int>(model.correlations.size());
  for (std::size_t k = 0; k < model.correlations.size(); ++k) {
    result.settings.lags.at(k) = static_cast<Real>(2 * model.correlations[k]);
    result.settings.widening += static_cast<Real>(2 * std::pow(model.correlations[k], 2));
  }
  std::array<double, kernels::cell_bands> colour{};
  for (int band = 0; band < kernels::cell_bands; ++band)
    colour[band] = noise_colour(model.correlations, (band + 0.5) / kernels::cell_points);
  result.settings.first_measured_band = last_audible_band(colour) + 1 - kernels::cell_bands / 2;
  start(&Law::cell_inverse);
  add_band_inverses(tables.noise_taper, true, model.correlations, result.values);
  start(&Law::guard_inverse);
  add_band_inverses(tables.guard_taper, false, model.correlations, result.values);
  start(&Law::inverse_colour);
  for (int n = 0; n < program.bins; ++n) {
    result.values.push_back(
        static_cast<Real>(1 / noise_colour(model.correlations, 1.0 * n / program.length)));
  }
  start(&Law::octave_noise);
  add_octave_noise(tables, model.correlations, result.values);
  if (is_blurred(colour) && model.shared_unit > 0) {
    // The cells have too few bands left to measure it in.
    result.settings.unit = result.settings.shared_unit;
    const auto is_faint = [&](int n) {
      return noise_colour(model.correlations, 1.0 * n / program.length) < 2 * least_colour;
    };
    int& audible = result.settings.audible_bins = std::min(least_audible_bins, program.bins);
    while (audible < program.bins && !is_faint(audible)) ++audible;
  }
  if (!model.profile.empty()) {
    start(&Law::profile);
    add_profile(model.profile, result);
  }
  if (program.has_named_method) result.settings.loudest = 0;
  // Such spectra are attenuated before their roughness is known.
  if (result.settings.loudest > 0) result.settings.typical.roughness = 0;
  for (const auto& [array, values] : {std::pair(&Law::shared_structure, &model.shared_structure),
                                      std::pair(&Law::shared_heights, &model.shared_heights)}) {
    if (values->empty()) continue;
    start(array);
    for (const double value : *values) result.values.push_back(static_cast<Real>(value));
  }
  return result;
}

template NoiseTables<float> make_noise_tables(const NoiseModel&, const Tables<float>&);
template NoiseTables<double> make_noise_tables(const NoiseModel&, const Tables<double>&);

}  // namespace entrospec
