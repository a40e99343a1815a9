#include "noise/smoothed_noise.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "noise/limits.hpp"
#include "noise/randomness.hpp"
#include "noise/variance_law.hpp"

namespace entrospec {
namespace {

using kernels::cell_bands;

/// Band 0 holds the slopes of every line.
constexpr int first_band = 1;
/// Weaker correlation is all at lag 1, and is measured better on the whole band.
constexpr double least_strong_correlation = 0.3;
constexpr double most_correlation_within = 0.86;
/// The deeper a null, the less exactly the cells' response to it is known. So a colour may be off
/// by this share of its depth, or by the last.
constexpr double misfit_for_depth = 0.009, least_misfit = 0.012;

struct Pooled {
  /// The mean power of the cells that show no signal, each in units of its own noise.
  BandPowers power{};
  double cells = 0;
  /// The mean of log(power over colour).
  double log_mean = 0;
};

bool is_quiet(const SampledCell& cell, const BandPowers& colour) {
  const BandPowers white = whitened(cell.power, colour);
  const double scale = mean_of(white, first_band, cell_bands);
  return scale > 0 && limits::quiet_lowest_band.admits(white[0] / scale) &&
         limits::cell_kurtosis.admits(cell.kurtosis) &&
         limits::quiet_low_bands.admits(mean_of(white, first_band, 5) /
                                        mean_of(white, 5, cell_bands));
}

Pooled pool_quiet_cells(const NoiseSample& sample, const BandPowers& colour) {
  Pooled pooled;
  for (const SampledCell& cell : sample.cells) {
    if (!is_quiet(cell, colour)) continue;
    const BandPowers white = whitened(cell.power, colour);
    const double scale = mean_of(white, first_band, cell_bands);
    for (int band = 0; band < cell_bands; ++band) pooled.power[band] += cell.power[band] / scale;
    pooled.log_mean += std::log(geometric_mean_of(white, first_band, cell_bands) / scale + 1e-9);
    ++pooled.cells;
  }
  for (double& power : pooled.power) power /= std::max(pooled.cells, 1.0);
  pooled.log_mean /= std::max(pooled.cells, 1.0);
  return pooled;
}

/// Weighted least squares for the variance and the covariance at each lag. Empty if it fails.
std::vector<double> fit_lags(const NoiseSample& sample, const BandPowers& power, int lags) {
  const int size = lags + 1;
  std::array<std::array<double, max_lags_within + 2>, max_lags_within + 1> equations{};
  const double least = 0.01 * mean_of(power, first_band, cell_bands);
  for (int band = first_band; band < cell_bands; ++band) {
    const auto term = [&](int k) {
      return k == size ? power[band] : (k == 0 ? 1 : sample.lag_response[k - 1][band]);
    };
    for (int row = 0; row < size; ++row) {
      for (int column = 0; column <= size; ++column) {
        equations[row][column] += term(row) * term(column) / std::pow(power[band] + least, 2);
      }
    }
  }
  for (int pivot = 0; pivot < size; ++pivot) {
    for (int row = 0; row < size; ++row) {
      const double factor = row == pivot ? 0 : equations[row][pivot] / equations[pivot][pivot];
      for (int column = 0; column <= size; ++column) {
        equations[row][column] -= factor * equations[pivot][column];
      }
    }
  }
  const double variance = equations[0][size] / equations[0][0];
  std::vector<double> correlations;
  for (int k = 1; k < size && variance > 0; ++k) {
    correlations.push_back(equations[k][size] / equations[k][k] / variance);
  }
  return correlations;
}

/// The mean square of log(power over colour) about its mean.
double misfit(const BandPowers& power, const BandPowers& colour) {
  // The colour's lower limit hides how deep a null is.
  BandPowers ratio;
  const double scale =
      mean_of(power, first_band, cell_bands) / mean_of(colour, first_band, cell_bands);
  for (int band = 0; band < cell_bands; ++band) {
    ratio[band] = (power[band] / scale + 0.04) / (colour[band] + 0.04);
  }
  const double centre = geometric_mean_of(ratio, first_band, cell_bands);
  double sum = 0;
  for (int band = first_band; band < cell_bands; ++band) {
    sum += std::pow(std::log(ratio[band] / centre), 2);
  }
  return sum / (cell_bands - first_band);
}

/// Each band's median share of its cell's power: a first guess that lines cannot sway.
BandPowers typical_shares(const NoiseSample& sample) {
  BandPowers shares{};
  for (int band = 0; band < cell_bands; ++band) {
    std::vector<double> all;
    for (const SampledCell& cell : sample.cells) {
      const double scale = mean_of(cell.power, 4, cell_bands);
      if (scale > 0) all.push_back(cell.power[band] / scale);
    }
    shares[band] = all.empty() ? 1 : median_of(all) + 1e-9;
  }
  return shares;
}

}  // namespace

std::vector<double> fit_smoothed_noise(const NoiseSample& sample) {
  constexpr int least_cells = 5;
  // In fewer, fringes whose period changes have the spectrum of such noise, and would be erased.
  constexpr std::size_t least_sampled_cells = 16;
  constexpr double many_cells = 45;
  if (sample.positions < least_cells || sample.cells.size() < least_sampled_cells) return {};
  BandPowers colour = typical_shares(sample);
  // Noise is flat at low frequencies, and lines are not.
  colour[0] = colour[1] = colour[2] = std::min({colour[1], colour[2], 1.3 * colour[3]});
  std::vector<double> best;
  Pooled pooled;
  for (int round = 0; round < 3; ++round) {
    pooled = pool_quiet_cells(sample, colour);
    if (pooled.cells < least_cells) return {};
    double least_cost = HUGE_VAL;
    for (int lags = 1; lags <= max_lags_within; ++lags) {
      const std::vector<double> fitted = fit_lags(sample, pooled.power, lags);
      const double cost =
          misfit(pooled.power, sample.colour(fitted)) + lags * (0.4 / pooled.cells + 0.0005);
      if (cost < least_cost) std::tie(least_cost, best) = std::pair(cost, fitted);
    }
    colour = sample.colour(best);
  }
  const double depth = misfit(pooled.power, sample.colour({}));
  const double inexact = std::max(least_misfit, depth * misfit_for_depth);
  const bool convinces =
      limits::colour_depth.is_passed_by(depth, pooled.cells) && !best.empty() &&
      best[0] > least_strong_correlation && best[0] < most_correlation_within &&
      limits::quiet_share.admits(pooled.cells / static_cast<double>(sample.cells.size())) &&
      limits::colour_misfit.admits(misfit(pooled.power, colour) - inexact, pooled.cells) &&
      limits::log_mean.admits(pooled.log_mean, pooled.cells);
  // Smoothing leaves next to nothing in some band. Weak fringes over white noise leave that noise.
  const bool has_null = *std::min_element(colour.begin(), colour.end()) < 0.1;
  return convinces && (has_null || pooled.cells >= many_cells) && could_be_noise(sample, best)
             ? best
             : std::vector<double>{};
}

bool could_be_noise(const NoiseSample& sample, const std::vector<double>& correlations) {
  const BandPowers colour = sample.colour(correlations);
  const auto quiet = [&](const SampledCell& cell) { return is_quiet(cell, colour); };
  return is_steady(sample, correlations) && looks_random(sample, 2, quiet) &&
         looks_random(sample, 4, quiet);
}

double greatest_correlation(const NoiseSample& sample) {
  // Lines raise the lower bands of some cells, and noise raises them in all.
  std::vector<double> tilts;
  for (const SampledCell& cell : sample.cells) {
    const double upper = mean_of(cell.power, 10, cell_bands);
    if (upper > 0) tilts.push_back(mean_of(cell.power, 4, 10) / upper);
  }
  if (tilts.empty()) return 0;
  const double tilt = median_of(tilts) * std::exp(1 / std::sqrt(static_cast<double>(tilts.size())));
  const double lower = mean_of(sample.lag_response[0], 4, 10);
  const double upper = mean_of(sample.lag_response[0], 10, cell_bands);
  return std::max(0.0, (tilt - 1) / (lower - tilt * upper));
}

}  // namespace entrospec
