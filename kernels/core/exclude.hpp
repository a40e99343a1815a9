// What no Fourier filter can follow is excluded, so that it neither rings nor passes for noise:
// flat runs and spikes are bridged like gaps. steps.hpp has the steps, which are subtracted.
#pragma once

#include "core/program.hpp"
#include "core/repair.hpp"

namespace entrospec::kernels {

/// Noise does not repeat a value this often, unless its neighbours show that it is coarse.
inline constexpr int min_flat_run = 3;
inline constexpr int flat_run_surroundings = 12;
/// Further repeats add nothing to the evidence.
inline constexpr int longest_weighed_run = 64;
/// A run is flat where it is less likely than the first. The second is the chance that a run is the
/// extreme of its neighbours.
inline constexpr double flat_run_likelihood = 2e-4, extreme_run_likelihood = 0.1;

/// Chance may put a run in so many spectra of counts before one is taken for flat.
inline constexpr double false_runs_in_counts = 1e-3;

/// Chance does not repeat a value that is so many standard deviations off its neighbours' mean.
inline constexpr int most_deviations_of_chance = 4;

/// Whether counts about this `level` repeat the `value` so often by chance. The neighbours' ties
/// tell that too poorly: by them alone, a tenth of all spectra of 1024 points have a flat run.
template <class Team, class Real = RealOf<Team>>
ENTROSPEC_INLINE bool may_be_counts(const Program<Real>& program, Real level, Real value,
                                    int repeats) {
  const NoiseLaw<Real>& law = program.noise;
  if (!law.follows_level || law.unit == 0 || law.shared_unit > 0) return false;
  const Real counts = greater((level - law.zero) / law.unit, Real{1});
  const Real off = (value - level) / law.unit;
  if (off * off > counts * (most_deviations_of_chance * most_deviations_of_chance)) return false;
  const Real tie = Team::rough_inverse_root(static_cast<Real>(2 * 3.141592653589793) * counts);
  auto expected = static_cast<Real>(program.points);
  for (int k = 0; k < repeats; ++k) expected *= tie;
  return expected > static_cast<Real>(false_runs_in_counts);
}

template <class Team, class Row, class Real = RealOf<Team>>
ENTROSPEC_STEP bool is_flat_run(const Program<Real>& program, Row y, int first, int end) {
  if (end - first < min_flat_run) return false;
  const int points = program.points;
  int ties = 0;
  int steps = 0;
  int above = 0;
  Real rise = 0;
  for (int k = 1; k <= flat_run_surroundings; ++k) {
    for (int side = -1; side <= 1; side += 2) {
      const int j = side < 0 ? first - k : end - 1 + k;
      if (j + side < 0 || j + side >= points) continue;
      ties += y[j] == y[j + side] ? 1 : 0;
      above += y[j] > y[first] ? 1 : 0;
      rise += y[j] - y[first];
      ++steps;
    }
  }
  // Each further repeat is as likely as a tie is among the neighbours, and a run is seldom their
  // extreme by chance.
  const Real chance = static_cast<Real>(2 * ties + 1) / static_cast<Real>(steps + 1);
  const bool is_extreme = above == 0 || above == steps;
  const int repeats = lesser(end - first, longest_weighed_run) - 1;
  if (!is_extreme &&
      may_be_counts<Team>(program, y[first] + rise / static_cast<Real>(steps), y[first], repeats))
    return false;
  Real likelihood = is_extreme ? static_cast<Real>(extreme_run_likelihood) : 1;
  for (int k = 0; k < repeats; ++k) likelihood *= lesser(chance, Real{1});
  return likelihood < static_cast<Real>(flat_run_likelihood);
}

/// Sets `marked` to NaN along zero tails, saturated tops and runs of a fill value.
template <class Team, class Real = RealOf<Team>>
ENTROSPEC_STEP void mark_flat_runs(const Program<Real>& program, const Real* y, Real* marked) {
  const int points = program.points;
  for (int j = Team::rank(); j + 1 < points; j += Team::size) {
    if (y[j + 1] != y[j] || (j > 0 && y[j - 1] == y[j])) continue;
    int end = j;
    while (end < points && y[end] == y[j]) ++end;
    if (!is_flat_run<Team>(program, y, j, end)) continue;
    for (int i = j; i < end; ++i) marked[i] = not_a_number<Real>;
  }
  Team::sync();
}

/// Takes one spectrum. `marked` comes with NaN at its gaps and gains it at flat runs and spikes;
/// `bridged` gets `y` with straight lines there. Returns how many points it marked.
template <class Team, class Real = RealOf<Team>>
ENTROSPEC_STEP int exclude_flats_and_spikes(const Program<Real>& program, const Real* y,
                                            bool may_have_spikes, Real* marked, Real* bridged,
                                            Real* spikes) {
  const int points = program.points;
  const int gaps = fill_gaps<Team>(marked, points, bridged);
  mark_flat_runs<Team>(program, y, marked);
  int holes = fill_gaps<Team>(marked, points, bridged);
  if (!may_have_spikes && holes == gaps) return 0;
  // A huge spike hides the others from the first round.
  for (int round = 0; round < 2 && points - holes >= min_finite_points; ++round) {
    if (mark_spikes<Team>(bridged, points, spikes) == 0) break;
    for (int j = Team::rank(); j < points; j += Team::size) marked[j] += spikes[j] * 0;
    Team::sync();
    holes = fill_gaps<Team>(marked, points, bridged);
  }
  return holes - gaps;
}

}  // namespace entrospec::kernels
