// The quick way in which --pool takes the mean off a sound spectrum.
#pragma once

#include "simd/teams.hpp"

namespace entrospec::simd {

template <class Team, class Real = typename Team::Real>
bool centre(Real* row, const Real* offset, std::size_t points) {
  constexpr std::size_t lanes = Team::count;
  if (points < lanes) return false;
  // A sum of distances from the first point: 0 if the row is constant, and not finite at a gap.
  auto distances = kernels::magnitude(Team::load(row + points - lanes) - row[0]);
  for (std::size_t j = 0; j + lanes < points; j += lanes)
    distances += kernels::magnitude(Team::load(row + j) - row[0]);
  if (Team::any(distances * 0 != 0) || !Team::any(distances > 0)) return false;
  for (std::size_t j = 0; j < points; ++j) row[j] -= offset[j];
  return true;
}

}  // namespace entrospec::simd
