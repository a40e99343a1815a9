// The bound on what a filter may remove. Each measure here holds all of the noise, and some of the
// signal. So no more than the least of them can be noise.
#pragma once

#include <Eigen/Core>
#include <cmath>

namespace entrospec {

/// By differences along the spectrum: at each point, the most that can be noise of what was
/// `removed`, as a share of its power. It has a spectrum in each column. The noise may be
/// correlated over `lags`.
Eigen::ArrayXd most_noise_share(const Eigen::ArrayXXd& removed, Eigen::Index lags);

/// Where less than this can be noise on average, what was removed plainly holds signal.
inline constexpr double least_plain_share = 0.8;

/// By like spectra: NoiseModel::unshared, from some `spectra` and what like ones leave
/// `unexplained`.
double unshared_share(const Eigen::ArrayXXd& spectra, const Eigen::ArrayXXd& unexplained);

/// By like spectra: the variance at each point of a map's `sample`, which has four pixels or more.
Eigen::ArrayXd unshared_variances(const Eigen::MatrixXd& sample);

/// Of the variance at each point of a map.
struct Ceiling {
  Eigen::ArrayXd guess{}, most{};
  /// So far the noise seems to be correlated.
  Eigen::Index lags = 0;
};

/// By what the other channels do not predict of each, in so many `pixels`. Those that are within
/// the noise's own reach take no part, since they would predict that too.
Ceiling ceiling_by_channels(const Eigen::MatrixXd& covariance, double pixels,
                            Eigen::Index most_lags);

/// Where the channels are too many for that: only a guess, from the two that lie just beyond
/// `lags`.
Ceiling ceiling_by_bends(const Eigen::MatrixXd& covariance, Eigen::Index lags);

/// Unit noise has eigenvalues up to here, with `ratio` points for each spectrum (Marchenko and
/// Pastur).
inline double noise_edge(double ratio) { return std::pow(1 + std::sqrt(ratio), 2); }

}  // namespace entrospec
