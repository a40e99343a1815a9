// One size of noise for a whole batch, where its spectra agree on one.
#pragma once

#include "noise/sample.hpp"

namespace entrospec {

/// NoiseModel::shared_unit, for a model that has all else.
double fit_shared_unit(const NoiseSample& sample, const NoiseModel& model);

}  // namespace entrospec
