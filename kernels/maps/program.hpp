// The tables that drive the mathematics of --pool, and the planes in which its steps meet.
//
// A pixel is whitened first: less the map's mean, over each channel's noise at that mean. Its
// scores then have unit noise where it is as bright as the mean.
#pragma once

#include <array>
#include <cstddef>

#include "core/arithmetic.hpp"

namespace entrospec::kernels {

inline constexpr int max_pool_rank = 63;
/// So many leading scores are shrunk toward their kind, and smoothed in space.
inline constexpr int max_mixed_scores = 16;
inline constexpr int max_mixtures = 3;
/// Scores are projected and expanded so many at a time, and the tables are padded to that.
inline constexpr int score_group = 4;
/// The variance of a channel is never taken for less than this share of that at the mean.
inline constexpr double least_variance_share = 0.02;

/// Which pixels the model is fitted to. One that is far rougher or brighter than the rest would set
/// the noise and the components alone, and vacuum would only dilute them. Values count in `unit`.
template <class Real>
struct Screen {
  Real inverse_unit = 0;
  /// Of the sum of a pixel's values.
  Real least_total = -largest<Real>, most_total = largest<Real>;
  /// Of the sum of its squared second differences, up to the usual total; above that, in step with
  /// it.
  Real most_roughness = largest<Real>, inverse_usual_total = 0;
};

/// The weight of a pixel in the covariance is 1 / (least_brightness + max(brightness, 0)), where
/// its brightness is 1 + slope times the sum of its scaled values.
template <class Real>
struct Weighing {
  int points;
  const Real* offset;
  Real scale, slope, least_brightness;
  Screen<Real> screen;
};
/// After its points, a weighed pixel has the root of its weight and the inverse of that.
inline constexpr int weighing_columns = 2;

template <class Real>
struct PoolProgram {
  int points, rank, mixed;
  /// The rank, rounded up to whole groups.
  int width;
  /// For each point.
  const Real *offset, *inverse_noise;
  /// For each point: the variance there is 1 + noise_slope times the whitened level.
  const Real* noise_slope;
  /// The variance of a long sum of points, over that for white noise.
  Real widening;
  /// points x width: from the whitened spectrum to the scores, back, and to the output.
  const Real *projection, *fit, *output;
  const Real* base;
  /// points x width: the error's variance for each score's variance, and for its square. These and
  /// `base_error` are over the square of `error_unit`.
  const Real *score_errors, *loading_errors;
  const Real *base_error, *error_unit;

  /// (rank + 2) x rank: the noise of each score at the mean, its least, and its slope by each
  /// score.
  const Real* score_noise;
  /// For each pair of mixed scores, (1, 0), (2, 0), (2, 1) and so on: the slope of their noise's
  /// covariance by each mixed score. At the mean that covariance is 0.
  const Real* pair_noise;
  /// The variance of each score's signal.
  const Real* strengths;
  int mixtures;
  /// Each mixture's kinds of pixel end here; a kind is laid out as `PixelKind` has it.
  std::array<int, max_mixtures> mixture_ends;
  const Real* kinds;
};

/// The variance of score k's noise, where `level(m)` gives the mixed scores.
template <class Team, class Level, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_INLINE V score_noise_at(const PoolProgram<Real>& pool, int k, Level level) {
  const Real* const column = pool.score_noise + k;
  V noise = broadcast<Team>(column[0]);
  for (int m = 0; m < pool.mixed; ++m) noise += level(m) * column[(m + 2) * pool.rank];
  return greater(noise, V{}) + column[pool.rank];
}

/// A Gaussian of the mixed scores, in axes along which its noise is white.
template <class Real>
struct PixelKind {
  ENTROSPEC_INLINE static int size(int mixed) { return 2 + 2 * mixed * (1 + mixed); }
  ENTROSPEC_INLINE PixelKind(const Real* values, int mixed)
      : cost(values[0]),
        inverse_noise(values[1]),
        centre(values + 2),
        spread(centre + mixed),
        to_axes(spread + mixed),
        from_axes(to_axes + mixed * mixed) {}

  /// Minus the log of its share, with the determinant of its noise.
  Real cost;
  /// Of the sum of the mixed scores' noise at its centre.
  Real inverse_noise;
  const Real *centre, *spread, *to_axes, *from_axes;
};

/// Each has a plane for each score. `variance` is that of the estimate's error.
enum class Scores : std::uint8_t { measured, estimate, variance, noise, count };

/// The planes of a block of pixels, or one pixel's place in them.
template <class V>
struct Planes {
  V* first;
  std::size_t pitch;
  int rank;

  ENTROSPEC_INLINE static int first_of(Scores which, int rank) {
    return 2 + static_cast<int>(which) * rank;
  }
  ENTROSPEC_INLINE static int count(int rank) { return first_of(Scores::count, rank); }
  /// The square of the largest excess of the residual over the noise. NaN for an unusable pixel.
  ENTROSPEC_INLINE V& peak() const { return first[0]; }
  ENTROSPEC_INLINE V& lowest() const { return first[pitch]; }
  ENTROSPEC_INLINE V& operator()(Scores which, int k) const {
    return first[(first_of(which, rank) + k) * pitch];
  }
  ENTROSPEC_INLINE Planes at(std::size_t pixel) const { return {first + pixel, pitch, rank}; }
};

/// Whether a score is far outside the map's spread.
ENTROSPEC_INLINE bool stands_out(double score, double strength, double noise) {
  constexpr double deviations = 12;
  return score * score > deviations * deviations * (strength + noise);
}

/// From 0 where a sum of so many squares of unit noise is plausible, to 1 where it is not.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_INLINE V implausibility(V squares, int terms) {
  const auto count = static_cast<Real>(terms);
  const Real limit = count + 4 * Team::One::root(2 * count) + 6;
  return unit_ramp<Team>((squares - limit) * (Real{1} / 12));
}

}  // namespace entrospec::kernels
