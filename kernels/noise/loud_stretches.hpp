// A stretch that is far noisier than the rest would set the cutoff for all of the spectrum, and
// keep most of its own noise. So its departures from a local parabola are attenuated first. The
// guard gives back any signal among them.
#pragma once

#include "core/program.hpp"

namespace entrospec::kernels {

inline constexpr int parabola_reach = 24;
/// Departures of this many times the noise power are signal, and are not attenuated at all.
inline constexpr int most_departure = 3;

/// Sets `departures` to y less its local parabola, in the loud stretches.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void find_departures(const Program<Real>& program, const V* y, V* departures) {
  const NoiseLaw<Real>& law = program.noise;
  for (int j = Team::rank(); j < program.points; j += Team::size) {
    departures[j] = V{};
    if (law.profile[j] <= law.loudest) continue;
    const int first = greater(0, lesser(j - parabola_reach, program.points - 2 * parabola_reach));
    const int end = lesser(program.points, greater(j, parabola_reach) + parabola_reach + 1);
    const Real unit = Real{1} / static_cast<Real>(greater(j - first, end - 1 - j) + 1);
    Real moments[5] = {};
    V sums[3] = {};
    for (int i = first; i < end; ++i) {
      const Real t = static_cast<Real>(i - j) * unit;
      const Real taper = (1 - t * t) * (1 - t * t);
      // Weights by the inverse deviation: those by the variance would extrapolate the quiet side.
      Real term = taper * Team::One::root(law.loudest / greater(law.profile[i], law.loudest));
      ENTROSPEC_UNROLL
      for (int k = 0; k < 5; ++k, term *= t) {
        moments[k] += term;
        if (k < 3) sums[k] += (y[i] - y[j]) * term;
      }
    }
    const Real* m = moments;
    const Real cofactors[] = {m[2] * m[4] - m[3] * m[3], m[2] * m[3] - m[1] * m[4],
                              m[1] * m[3] - m[2] * m[2]};
    const Real determinant = m[0] * cofactors[0] + m[1] * cofactors[1] + m[2] * cofactors[2];
    departures[j] = (sums[0] * cofactors[0] + sums[1] * cofactors[1] + sums[2] * cofactors[2]) *
                    (-1 / determinant);
  }
  Team::sync();
}

/// `attenuated` gets `y`, with no more noise at the top of its band than NoiseLaw::loudest wherever
/// the parabola follows the signal. The variance is `scale` times `shape`. Returns the sum of the
/// shape that is left.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP V attenuate_loud_stretches(const Program<Real>& program, const V* y, const V* shape,
                                          V scale, V* departures, V* attenuated) {
  const NoiseLaw<Real>& law = program.noise;
  find_departures<Team>(program, y, departures);
  V left{};
  for (int j = Team::rank(); j < program.points; j += Team::size) {
    V kept = broadcast<Team>(1);
    if (law.profile[j] > law.loudest) {
      V power{};
      V noise{};
      const int end = lesser(program.points, j + parabola_reach);
      for (int i = greater(0, j - parabola_reach + 1); i < end; ++i) {
        if (law.profile[i] <= law.loudest) continue;
        const Real weight = static_cast<Real>(parabola_reach - magnitude(i - j)) / law.profile[i];
        power += departures[i] * departures[i] * weight;
        noise += shape[i] * weight;
      }
      const V excess = power / (noise * scale + smallest_normal<Real>);
      kept -= unit_ramp<Team>(Real{most_departure} - excess) *
              (1 - Team::One::root(law.loudest / law.profile[j]));
    }
    attenuated[j] = y[j] - departures[j] * (1 - kept);
    left += shape[j] * kept * kept;
  }
  Team::sync();
  return Team::sum(left);
}

}  // namespace entrospec::kernels
