// The test that tells a pooled pixel's residual from noise.
#pragma once

#include "values.hpp"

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
    V highest{};
    for (int j = Team::rank(); j < size / 2; j += Team::size) {
      const V even = residual[2 * j] + residual[2 * j + 1];
      const V odd = 2 * j + 2 < size ? residual[2 * j + 1] + residual[2 * j + 2] : V{};
      highest = greater(highest, greater(even * even, odd * odd));
      spare[j] = even;
    }
    peak = greater(peak, highest * inverse_width);
    Team::sync();
    V* const used = residual;
    residual = spare;
    spare = used;
  }
  return Team::max(peak) / (noise * noise);
}

}  // namespace entrospec::kernels
