// The first pass over a map: its mean and its covariance.
#pragma once

#include "noise/variances.hpp"
#include "pool/pixels.hpp"

namespace entrospec {

/// Some of a map's pixels, one in each column.
struct PixelSample {
  Eigen::MatrixXd pixels;
  /// They are empty for short spectra.
  SampleVariances variances{};
};

Moments map_moments(const Map& map, const Options& options, const Cleaner& cleaner,
                    const PixelSample& sample, const KnownSums& known);

/// The Gram matrix of one part's weighed pixels (kernels::weigh_pixel).
std::vector<double> part_sums(const Map& map, const Options& options, const Cleaner& cleaner,
                              const PixelSample& sample, std::size_t part);

}  // namespace entrospec
