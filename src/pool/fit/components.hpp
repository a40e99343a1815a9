// A map's noise, and the components that stand above it.
#pragma once

#include "noise/sample.hpp"
#include "pool/fit/channel_noise.hpp"
#include "pool/fit/moments.hpp"

namespace entrospec {

inline constexpr Eigen::Index max_pool_rank = 63;

struct Components {
  /// At the level `level`.
  ChannelNoise noise;
  Eigen::VectorXd level;
  /// In the data's units, one in each column. Whitened, each has length 1.
  Eigen::MatrixXd loadings{};
  /// The share of each whitened loading's power that is noise.
  Eigen::VectorXd noise_shares{};
  /// The mean's own shape is a component too, and the others are at right angles to it.
  bool scales_mean = false;
  /// The variance that one more unit of level brings, where that is known; else 0.
  double count_size = 0;

  /// The whitened loadings and, where it is a component, the shape of `mean`.
  [[nodiscard]] Eigen::MatrixXd directions(const Eigen::VectorXd& mean) const;
};

/// What is known of the noise beforehand.
struct NoiseHints {
  NoiseModel model{};
  /// For counts: the mean without its noise, and above 0.
  Eigen::VectorXd smooth_mean{};
  /// For short spectra: the most that each channel's variance can be.
  Eigen::VectorXd ceiling{};
  /// Sharing::redundancy
  double redundancy = 1;
};

/// Finds the largest eigenpairs of a matrix.
using EigenSolver = std::function<Eigenpairs(const Eigen::MatrixXd& matrix, Eigen::Index wanted)>;

Components principal_components(const Moments& moments, const NoiseHints& hints,
                                const EigenSolver& solve);

/// The share of noise in an eigenvector of this whitened variance, with `ratio` points for each
/// pixel.
double noise_share(double variance, double ratio);

/// Steadies the variances of few pixels, and takes their roots.
Eigen::VectorXd steadied_deviations(const Eigen::VectorXd& variances, double pixels);

/// `at_lag(k)` is the mean of the residual's correlations at that lag, from so many `samples`.
std::vector<double> clear_correlations(const std::function<double(Eigen::Index)>& at_lag,
                                       double samples);

}  // namespace entrospec
