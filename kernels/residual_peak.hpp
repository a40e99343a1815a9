// The test that tells a pooled pixel's residual from noise.
#pragma once

#include "arithmetic.hpp"

namespace entrospec::kernels {

/// The square of the largest sum over 1, 2, 4, ... neighbouring channels, in standard deviations.
/// Pixels differ in brightness, so a pixel's own steps set its noise where they exceed the map's.
/// Overwrites `residual` and `spare`.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP V squared_residual_peak(V* residual, V* spare, const Real* inverse_noise,
                                       int points) {
  V peak{};
  for (int j = Team::rank(); j < points; j += Team::size) {
    residual[j] *= inverse_noise[j];
    peak = greater(peak, residual[j] * residual[j]);
  }
  Team::sync();
  V steps{};
  for (int j = 1 + Team::rank(); j < points; j += Team::size) {
    steps += magnitude(residual[j] - residual[j - 1]);
  }
  const auto steps_of_unit_noise = static_cast<Real>(1.1283791670955126 * (points - 1));
  const V noise = greater(Team::sum(steps) / steps_of_unit_noise, broadcast<Team>(1));

  Real inverse_width = 1;
  for (int size = points; size >= 2; size /= 2) {
    inverse_width /= 2;
    for (int j = Team::rank(); j + 1 < size; j += Team::size) {
      const V sum = residual[j] + residual[j + 1];
      peak = greater(peak, sum * sum * inverse_width);
      if (j % 2 == 0) spare[j / 2] = sum;
    }
    Team::sync();
    V* const used = residual;
    residual = spare;
    spare = used;
  }
  return Team::max(peak) / (noise * noise);
}

}  // namespace entrospec::kernels
