// How the variance of a batch's noise follows the level, or the axis.
#pragma once

#include "entrospec/noise.hpp"
#include "noise/sample.hpp"

namespace entrospec {

/// Fills in all of `model` but its correlations, which it reads.
void fit_variance_law(const NoiseSample& sample, NoiseModel& model);

/// Whether such noise is as loud in one cell as in the next, but for its level. Signal is not.
bool is_steady(const NoiseSample& sample, const std::vector<double>& correlations);

/// Poisson noise, where one count is `unit`.
void set_counts(double unit, NoiseModel& model);

}  // namespace entrospec
