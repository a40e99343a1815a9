// Whether what a noise model would remove looks random, point by point.
#pragma once

#include <functional>

#include "plan/noise_sample.hpp"

namespace entrospec {

/// False where the second differences over `stride` points, in the picked cells, repeat themselves
/// as a comb's do, or are not spread as Gaussian noise is.
bool looks_random(const NoiseSample& sample, int stride,
                  const std::function<bool(const SampledCell&)>& picked);

}  // namespace entrospec
