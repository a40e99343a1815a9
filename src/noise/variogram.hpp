// Noise of any colour, from differences at several strides. Their power rises with the stride for
// as long as the noise is correlated, and then stays level. That of a signal goes on rising.
#pragma once

#include <vector>

#include "noise/like_spectra.hpp"
#include "noise/sample.hpp"

namespace entrospec {

/// Where the colour of the noise changes along the axis, some bands of some stretches have about so
/// many times the mean colour's power.
inline constexpr double colour_headroom = 1.6;

/// A model for each reach of the correlation at which the power is level, the shortest first. Each
/// has its unit. `compared` may be empty.
std::vector<NoiseModel> fit_variograms(const NoiseSample& sample, const Unexplained& compared);

}  // namespace entrospec
