#pragma once

#include <Eigen/Core>
#include <vector>

namespace entrospec {

/// Noise with a level for each channel, and correlations between near channels: its covariance is
/// C C^T, with C lower and banded. The functions act on each column.
class ChannelNoise {
 public:
  /// Entry (j, k) of `correlations` is that of channel j with channel j + k + 1.
  explicit ChannelNoise(Eigen::VectorXd deviations, Eigen::MatrixXd correlations = {});
  /// With the same at each channel.
  ChannelNoise(const Eigen::VectorXd& deviations, const std::vector<double>& correlations)
      : ChannelNoise(deviations,
                     Eigen::MatrixXd::Map(correlations.data(), 1, std::ssize(correlations))
                         .replicate(deviations.size(), 1)) {}

  [[nodiscard]] const Eigen::VectorXd& deviations() const { return deviations_; }
  [[nodiscard]] const Eigen::MatrixXd& correlations() const { return correlations_; }
  /// Over the channels, at each lag.
  [[nodiscard]] std::vector<double> mean_correlations() const;
  /// C^-1 x
  [[nodiscard]] Eigen::MatrixXd whiten(Eigen::MatrixXd x) const;
  /// C^-T x
  [[nodiscard]] Eigen::MatrixXd whiten_adjoint(Eigen::MatrixXd x) const;
  /// C x
  [[nodiscard]] Eigen::MatrixXd colour(Eigen::MatrixXd x) const;

 private:
  /// Cholesky's method for the correlations with this diagonal. False if that is too small.
  bool factorise(double diagonal);

  Eigen::VectorXd deviations_;
  Eigen::MatrixXd correlations_;
  /// Entry (k, j) is that of C in row j and column j - k.
  Eigen::MatrixXd bands_;
};

}  // namespace entrospec
