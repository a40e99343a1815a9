// The test that tells a pooled pixel's residual from noise.
#pragma once

#include <cmath>

#include "values.hpp"

namespace entrospec::kernels {

/// The largest sum over 1, 2, 4, ... neighbouring channels, in standard deviations. Pixels differ
/// in brightness, so a pixel's own steps set its noise where they exceed the map's.
/// Overwrites `residual` and `spare`.
template <class Team>
ENTROSPEC_STEP double residual_peak(double* residual, double* spare, const double* inverse_noise,
                                    int points) {
  double peak = 0;
  for (int j = Team::rank(); j < points; j += Team::size) {
    residual[j] *= inverse_noise[j];
    peak = greater(peak, residual[j] * residual[j]);
  }
  Team::sync();
  double steps = 0;
  for (int j = 1 + Team::rank(); j < points; j += Team::size) {
    steps += magnitude(residual[j] - residual[j - 1]);
  }
  constexpr double mean_step_of_unit_noise = 1.1283791670955126;
  const double noise = greater(Team::sum(steps) / (points - 1) / mean_step_of_unit_noise, 1.0);

  double inverse_width = 1;
  for (int size = points; size >= 2; size /= 2) {
    inverse_width /= 2;
    for (int j = Team::rank(); j + 1 < size; j += Team::size) {
      const double sum = residual[j] + residual[j + 1];
      peak = greater(peak, sum * sum * inverse_width);
      if (j % 2 == 0) spare[j / 2] = sum;
    }
    Team::sync();
    double* const used = residual;
    residual = spare;
    spare = used;
  }
  return ::sqrt(Team::max(peak)) / noise;
}

}  // namespace entrospec::kernels
