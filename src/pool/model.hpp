// What the first pass of --pool finds and the second applies. The shards of a run share it as JSON.
#pragma once

#include <string>
#include <vector>

#include "engine/pool_steps.hpp"
#include "noise/map/sharing.hpp"

namespace entrospec {

/// A low-rank model. The first score of a pixel is always 1, and its loading is the mean.
struct Factors {
  std::size_t points = 0, scores = 0;
  /// The mean, which is subtracted from each spectrum before anything else.
  std::vector<double> offset;
  std::vector<double> inverse_noise;
  /// points x scores: from a spectrum to its scores, which then have unit noise.
  std::vector<double> projection;
  /// scores x points: from scores to the spectrum, less the offset.
  std::vector<double> fit;
  /// scores x points: from scores to the output, which may be a derivative.
  std::vector<double> output;

  /// Of loading k, which is counted without the mean.
  [[nodiscard]] double whitened(std::size_t k, std::size_t j) const {
    return fit[(k + 1) * points + j] * inverse_noise[j];
  }
};

/// What each pixel's own noise and kind need. kernels::PoolProgram explains the arrays.
struct PixelModel {
  std::vector<double> noise_slope{};
  double widening = 1;
  std::vector<double> score_noise{}, strengths{}, kinds{};
  std::vector<int> mixture_ends{};
  /// As Factors::output: the standard error of each of its values.
  std::vector<double> output_errors{};
  /// points x points, for short spectra: the inverse covariance, which fills their gaps.
  std::vector<double> precision{};
  Sharing sharing{};
  /// As Cleaner has it.
  std::vector<double> no_count{};
  /// Whether neighbours are looked at for what pooling took. A basis before format 4 has no guard.
  bool has_guard = false;
};

struct PoolModel {
  /// Why the spectra are filtered one by one after all; empty if they are pooled.
  std::string declined{};
  std::size_t rank = 0;
  Factors factors{};
  /// A pixel whose residual has a peak above this is filtered alone.
  double unusual_peak = 0;
  /// The root mean square over the channels.
  double noise = 0;
  PixelModel pixels{};

  [[nodiscard]] bool is_short() const { return !pixels.precision.empty(); }
};

/// Whether each array has the size that the others imply, for spectra of so many points.
bool is_consistent(const PoolModel& model, std::size_t points);

template <class Real>
PoolTables<Real> make_pool_tables(const PoolModel& model);

}  // namespace entrospec
