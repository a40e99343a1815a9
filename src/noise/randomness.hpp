// Whether what a noise model would remove looks random, point by point.
#pragma once

#include <Eigen/Core>
#include <functional>

#include "noise/sample.hpp"

namespace entrospec {

using PickedCells = std::function<bool(const SampledCell&)>;

/// False where the second differences over `stride` points, or for 1 the upper half of the band, in
/// the picked cells, repeat themselves as a comb's do, or are not spread as Gaussian noise is.
bool looks_random(const NoiseSample& sample, int stride, const PickedCells& picked);

/// The same for columns of differences that have one size, are 0 where they do not count, and are
/// correlated by right up to `own_reach`.
bool looks_random(const Eigen::ArrayXXd& differences, int own_reach);

/// The first of those tests alone, which a few sharp lines do not sway.
bool repeats_itself(const NoiseSample& sample, const PickedCells& picked);

}  // namespace entrospec
