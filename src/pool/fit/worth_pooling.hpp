// What a small sample says of whether a batch is worth pooling, before any pass over it.
#pragma once

#include "pool/fit/moments.hpp"

namespace entrospec {

/// True only for a large batch that the plain filter would clearly serve better. Any other gets its
/// verdict after the fit.
bool are_plainly_unrelated(const Map& map, const Options& options, const NoiseModel& noise,
                           const PixelSample& sample);

}  // namespace entrospec
