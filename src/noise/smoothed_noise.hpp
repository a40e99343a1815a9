// Noise that a detector or its software has smoothed over several points.
#pragma once

#include "noise/sample.hpp"

namespace entrospec {

/// Its correlations at up to four lags. They are empty unless the sample insists on them, since
/// signal falls off towards the top of the band too.
std::vector<double> fit_smoothed_noise(const NoiseSample& sample);

/// Whether what such correlations would remove is as steady and as random as noise.
bool could_be_noise(const NoiseSample& sample, const std::vector<double>& correlations);

/// The most that the correlation at lag 1 can be, as the sample's quiet cells show it.
double greatest_correlation(const NoiseSample& sample);

}  // namespace entrospec
