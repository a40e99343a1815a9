// The last word on a noise model: the filter must bring a spectrum nearer to what its like spectra
// predict of it. That holds whatever the noise is, since theirs is independent of its own.
#pragma once

#include "noise/inspection.hpp"
#include "noise/like_spectra.hpp"

namespace entrospec {

/// Whether the filter clearly took some spectrum of the sample further away.
bool does_harm(const NoiseSample& sample, const std::vector<Unexplained>& compared,
               const FilteredSample& filtered);

/// A model that claims less than this one: first white and even noise, and then less of it.
NoiseModel more_cautious(const NoiseModel& model);

}  // namespace entrospec
