// The fitted models as JSON: in a stored basis, and between the processes of a Python job.
#pragma once

#include <nlohmann/json.hpp>

#include "pool/pool.hpp"

namespace entrospec {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(TypicalSpectrum, cutoff, candidates, least_traits, most_traits,
                                   roughness)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(NoiseModel, follows_level, zero, least, unit, given,
                                                profile, correlations, confirmed, shared_unit,
                                                unshared, shared_structure, shared_heights,
                                                sections, typical)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Factors, points, scores, offset, inverse_noise, projection, fit,
                                   output)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Sharing, along, across)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(PixelModel, noise_slope, widening, score_noise,
                                                strengths, kinds, mixture_ends, output_errors,
                                                precision, sharing, no_count, has_guard)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(PoolModel, declined, rank, factors, unusual_peak, noise, pixels)

}  // namespace entrospec
