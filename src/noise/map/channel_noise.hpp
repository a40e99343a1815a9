#pragma once

#include <Eigen/Core>
#include <vector>

namespace entrospec {

/// Noise with a level for each channel, and correlations between near channels: its covariance is
/// C C^T, with C lower and banded. The functions act on each column.
class ChannelNoise {
 public:
  ChannelNoise(Eigen::VectorXd deviations, std::vector<double> correlations);

  [[nodiscard]] const Eigen::VectorXd& deviations() const { return deviations_; }
  [[nodiscard]] const std::vector<double>& correlations() const { return correlations_; }
  /// C^-1 x
  [[nodiscard]] Eigen::MatrixXd whiten(Eigen::MatrixXd x) const;
  /// C^-T x
  [[nodiscard]] Eigen::MatrixXd whiten_adjoint(Eigen::MatrixXd x) const;
  /// C x
  [[nodiscard]] Eigen::MatrixXd colour(Eigen::MatrixXd x) const;

 private:
  Eigen::VectorXd deviations_;
  std::vector<double> correlations_;
  /// Entry (k, j) is that of C in row j and column j - k.
  Eigen::MatrixXd bands_;
};

}  // namespace entrospec
