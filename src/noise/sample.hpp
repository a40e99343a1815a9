// The cells (kernels/noise/cells.hpp) of a sample of spectra, from which a batch's noise model is
// fitted.
#pragma once

#include <Eigen/Core>
#include <array>
#include <optional>
#include <span>
#include <vector>

#include "core/program.hpp"

namespace entrospec {

/// Within one spectrum, noise that is correlated over more points cannot be told from signal.
inline constexpr int max_lags_within = 4;

using BandPowers = std::array<double, kernels::cell_bands>;

struct SampledCell {
  /// Which of the sample's spectra it is in, and which of that one's cells it is.
  int spectrum = 0, position = 0;
  /// In the input's units.
  double level = 0;
  /// In units of NoiseSample::unit squared. For white noise, each is its variance.
  BandPowers power{};
  /// About 3 for noise, and far more where one or two points hold the power.
  double kurtosis = 0;
  /// As kernels::evenness has it.
  double evenness = 0;
};

struct LoneCounts {
  double zero, size;
};

struct NoiseSample {
  int points = 0, spectra = 0, positions = 0;
  /// The largest half range, which keeps the powers finite.
  double unit = 0;
  /// The spectra, each normalised, and without its steps and spikes.
  std::vector<double> values{};
  /// Of each: its half range over `unit`, its centre, and which of the rows that were given it is.
  std::vector<double> ranges{}, centres{};
  std::vector<std::size_t> rows{};
  std::vector<SampledCell> cells{};
  /// Each band's power for noise that is correlated at one lag, over that for white noise.
  std::array<BandPowers, max_lags_within> lag_response{};
  /// Above 0 where the values are whole multiples of it, and none is negative.
  double quantum = 0;
  /// Many of the points above a baseline are one count between two on it. Cells say little of
  /// those.
  std::optional<LoneCounts> lone_counts{};

  [[nodiscard]] auto columns() const {
    return Eigen::MatrixXd::Map(values.data(), points, spectra);
  }
  /// Each band's power for such noise, over that for white noise.
  [[nodiscard]] BandPowers colour(const std::vector<double>& correlations) const;
  [[nodiscard]] double middle_of(int position) const;
  /// The variance there over its scale, in the model.
  [[nodiscard]] double shape_at(const NoiseModel& model, const SampledCell& cell) const;
};

/// Leaves out spectra that are copies of others, and cells that lie in gaps and flat runs.
NoiseSample sample_cells(std::span<const double> rows, int points);

double mean_of(const BandPowers& power, int first, int end);
double geometric_mean_of(const BandPowers& power, int first, int end);
/// Lower bands stand in for those at the top that smoothing has emptied.
BandPowers whitened(BandPowers power, const BandPowers& colour);

/// Whether whitened bands are as even as those of noise alone, from the middle of the band up.
bool looks_like_noise(const SampledCell& cell, const BandPowers& colour, int positions);

/// Whether the typical cell of many spectra has plain noise in its upper bands.
bool shows_plain_noise(const NoiseSample& sample, const BandPowers& colour);

/// The mean of each point's window.
std::vector<double> running_mean(const std::vector<double>& values, int reach);
/// In steps of 1%, so that a rounding error in the input cannot change it.
double in_steps(double value);
/// The variance of a sum of squares of such noise, over that for white noise.
double widening_of(const std::vector<double>& correlations);
/// That of a long sum of its values.
double sum_gain(const std::vector<double>& correlations);

/// The variance that unit noise with these correlations has after a difference.
double stencil_gain(std::span<const double> stencil, const std::vector<double>& correlations);
using kernels::median_size_of_noise;
double median_of(std::vector<double> values);
inline double median_of(const Eigen::ArrayXd& values) {
  return median_of(std::vector(values.begin(), values.end()));
}
/// The value that has this share of the others below it.
double quantile_of(std::vector<double> values, double share);

}  // namespace entrospec
