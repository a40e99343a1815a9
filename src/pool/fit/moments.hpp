// The first pass over a map: its mean and its covariance.
#pragma once

#include "pool/pixels.hpp"

namespace entrospec {

struct Moments {
  /// Of the usable spectra.
  double count = 0;
  Eigen::VectorXd mean;
  /// Where the noise grows with the brightness, each pixel is weighed by the inverse of its noise.
  bool weighed = false;
  Eigen::VectorXd weighted_mean;
  Eigen::MatrixXd covariance;
};

/// `sample` has a spectrum in each column.
Moments map_moments(const Map& map, const Options& options, const Cleaner& cleaner,
                    const Eigen::MatrixXd& sample, const KnownSums& known);

/// The Gram matrix of one part's weighed pixels (kernels::weigh_pixel).
std::vector<double> part_sums(const Map& map, const Options& options, const Cleaner& cleaner,
                              const Eigen::MatrixXd& sample, std::size_t part);

}  // namespace entrospec
