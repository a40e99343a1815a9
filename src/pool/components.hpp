// A map's covariance, its noise, and the components that stand above that noise.
#pragma once

#include <Eigen/Core>

#include "pool/pool.hpp"

namespace entrospec {

inline constexpr Eigen::Index max_pool_rank = 63;

struct Moments {
  /// Of the usable spectra.
  std::size_t count = 0;
  Eigen::VectorXd mean;
  Eigen::MatrixXd covariance;
};

/// `sample` has a spectrum in each column.
Moments map_moments(const Map& map, const Options& options, const Eigen::MatrixXd& sample,
                    const KnownSums& known);

/// Of one part, about the sample's mean: the count, the sum, and the sum of the outer products.
std::vector<double> part_sums(const Map& map, const Options& options, const Eigen::MatrixXd& sample,
                              std::size_t index);

/// Noise with a level for each channel, and a correlation between neighbours: its covariance is
/// C C^T, with C lower bidiagonal. The functions act on each column.
class ChannelNoise {
 public:
  ChannelNoise(Eigen::VectorXd deviations, double correlation);

  [[nodiscard]] const Eigen::VectorXd& deviations() const { return deviations_; }
  /// C^-1 x
  [[nodiscard]] Eigen::MatrixXd whiten(Eigen::MatrixXd x) const;
  /// C^-T x
  [[nodiscard]] Eigen::MatrixXd whiten_adjoint(Eigen::MatrixXd x) const;
  /// C x
  [[nodiscard]] Eigen::MatrixXd colour(Eigen::MatrixXd x) const;

 private:
  Eigen::VectorXd deviations_, diagonal_, below_;
};

struct Components {
  ChannelNoise noise;
  /// In the data's units, one in each column. Whitened, they are orthonormal.
  Eigen::MatrixXd loadings;
};

Components principal_components(const Moments& moments, double correlation, Algebra& algebra);

}  // namespace entrospec
