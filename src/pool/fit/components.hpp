// The components that stand above a map's noise.
#pragma once

#include "pool/fit/moments.hpp"

namespace entrospec {

inline constexpr Eigen::Index max_pool_rank = 63;

struct Components {
  MapNoise noise;
  /// In the data's units, one in each column. Whitened, each has length 1.
  Eigen::MatrixXd loadings{};
  /// The share of each whitened loading's power that is noise.
  Eigen::VectorXd noise_shares{};
  /// The mean's own shape is a component too, and the others are at right angles to it.
  bool scales_mean = false;

  /// The whitened loadings and, where it is a component, the shape of `mean`.
  [[nodiscard]] Eigen::MatrixXd directions(const Eigen::VectorXd& mean) const;
};

/// Finds the largest eigenpairs of a matrix.
using EigenSolver = std::function<Eigenpairs(const Eigen::MatrixXd& matrix, Eigen::Index wanted)>;

Components principal_components(const Moments& moments, const NoiseHints& hints,
                                const EigenSolver& solve);

/// The share of noise in an eigenvector of this whitened variance, with `ratio` points for each
/// pixel.
double noise_share(double variance, double ratio);

}  // namespace entrospec
