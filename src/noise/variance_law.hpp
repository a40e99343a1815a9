// How the variance of a batch's noise follows the level, or the axis.
#pragma once

#include "entrospec/noise.hpp"
#include "noise/sample.hpp"

namespace entrospec {

/// Fills in all of `model` but its correlations, which it reads.
void fit_variance_law(const NoiseSample& sample, NoiseModel& model);

/// Whether such noise is as loud in one cell as in the next, but for its level. Signal is not.
bool is_steady(const NoiseSample& sample, const std::vector<double>& correlations);

/// Whether its unit is the size of one count, and not only the batch's measure of the noise.
inline bool is_counts(const NoiseModel& model) {
  return model.follows_level && model.unit > 0 && model.shared_unit == 0;
}

/// Whether multiples of `quantum` about this level are rounded decimals, rather than counts.
bool may_be_rounded(double quantum, double level);

/// Poisson noise, where one count is `unit`.
void set_counts(double unit, NoiseModel& model);

}  // namespace entrospec
