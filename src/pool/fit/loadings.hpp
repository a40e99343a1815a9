// From a map's raw components to a basis: the filter runs on the mean and on each loading.
#pragma once

#include "pool/fit/components.hpp"

namespace entrospec {

struct Basis {
  ChannelNoise noise;
  /// The mean, and then each loading. Whitened, the loadings are orthonormal.
  Eigen::MatrixXd spectra{};
  /// The same for the output, which may be a derivative.
  Eigen::MatrixXd output{};
  /// Of the columns as they were filtered, whose errors are independent: the variance of each
  /// output value, and how many numbers the data gave each column.
  Eigen::MatrixXd filtered_variances{};
  Eigen::VectorXd filtered_parameters{};
  /// From those columns to these.
  Eigen::MatrixXd recipe = Eigen::MatrixXd::Identity(spectra.cols(), spectra.cols());

  [[nodiscard]] Eigen::MatrixXd variances() const;
  [[nodiscard]] Eigen::VectorXd parameters() const;

  [[nodiscard]] Eigen::Index rank() const { return spectra.cols() - 1; }
  /// From a spectrum less the mean to its scores, by inner products.
  [[nodiscard]] Eigen::MatrixXd readers() const {
    return noise.whiten_adjoint(noise.whiten(spectra.rightCols(rank())));
  }
  /// The loadings become these sums of them.
  void mix(const Eigen::MatrixXd& mixing);
};

/// The options with which one spectrum of a pooled map is filtered.
Options unpooled(Options options);

/// The mean of counts without its noise, and above 0.
Eigen::VectorXd smooth_counts(const Moments& moments, const Options& options, double count_size);

/// `noise` is that at the mean, and `pixels` is how many independent ones there are.
Basis filtered_basis(const Moments& moments, const Components& components,
                     const ChannelNoise& noise, double pixels, const Options& options);

}  // namespace entrospec
