// The last word on a noise model: the filter must bring a spectrum nearer to what its like spectra
// predict of it. That holds whatever the noise is, since theirs is independent of its own.
#pragma once

#include "noise/fit.hpp"
#include "noise/inspection.hpp"
#include "noise/like_spectra.hpp"

namespace entrospec {

using SampleFilter = std::function<FilteredSample(const NoiseModel&)>;

/// Of the model that the spectra's `own` cells give, and the `rivals`, the one that does best and
/// harms none. Where all do harm, one that claims less noise.
CheckedNoise cross_check(const NoiseSample& sample, const Unexplained& compared,
                         const NoiseModel& own,
                         const std::function<std::vector<NoiseModel>()>& rivals,
                         const SampleFilter& filter);

}  // namespace entrospec
