// What a basis of format 1 or 2 asks for: a factor and a Gaussian blur for each score.
#pragma once

#include "pool/apply/score_file.hpp"

namespace entrospec {

/// No blur reaches further than this many pixels.
inline constexpr std::size_t smoothing_reach = 12;

/// Sets the estimates of `chunk` from its measured scores or, where `around` is not null, from
/// those of its neighbours too.
template <class Real>
void apply_fixed_factors(const PoolModel& model, const Map& map, const ScoreFile<Real>* around,
                         Chunk chunk, const kernels::Planes<Real>& planes);

}  // namespace entrospec
