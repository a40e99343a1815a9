// What no Fourier filter can follow is excluded, so that it neither rings nor passes for noise:
// flat runs and spikes are bridged like gaps, and steps are subtracted.
#pragma once

#include "core/repair.hpp"

namespace entrospec::kernels {

/// Noise does not repeat a value this often, unless its neighbours show that it is coarse.
inline constexpr int min_flat_run = 3;
inline constexpr int flat_run_surroundings = 12;
/// A run is flat where it is less likely than the first. The second is the chance that a run is the
/// extreme of its neighbours.
inline constexpr double flat_run_likelihood = 2e-4, extreme_run_likelihood = 0.1;
/// A step's bend is this many times the mean bend, both around it and in the whole spectrum. That
/// is about 11 times the noise.
inline constexpr int step_over_bends = 6;
inline constexpr int step_reach = 7;
/// Over its own bend. A step bends its two neighbours by half as much, and a spike or a kink does
/// not.
inline constexpr double most_lopsided = 0.7, most_flanks = 0.35;

template <class Team, class Row, class Real = RealOf<Team>>
ENTROSPEC_STEP bool is_flat_run(Row y, int points, int first, int end) {
  if (end - first < min_flat_run) return false;
  int ties = 0;
  int steps = 0;
  int above = 0;
  for (int k = 1; k <= flat_run_surroundings; ++k) {
    for (int side = -1; side <= 1; side += 2) {
      const int j = side < 0 ? first - k : end - 1 + k;
      if (j + side < 0 || j + side >= points) continue;
      ties += y[j] == y[j + side] ? 1 : 0;
      above += y[j] > y[first] ? 1 : 0;
      ++steps;
    }
  }
  // Each further repeat is as likely as a tie is among the neighbours, and a run is seldom their
  // extreme by chance.
  const Real chance = static_cast<Real>(2 * ties + 1) / static_cast<Real>(steps + 1);
  Real likelihood = above == 0 || above == steps ? static_cast<Real>(extreme_run_likelihood) : 1;
  for (int k = 1; k < lesser(end - first, 64); ++k) likelihood *= lesser(chance, Real{1});
  return likelihood < static_cast<Real>(flat_run_likelihood);
}

/// Sets `marked` to NaN along zero tails, saturated tops and runs of a fill value.
template <class Team, class Real = RealOf<Team>>
ENTROSPEC_STEP void mark_flat_runs(const Real* y, int points, Real* marked) {
  for (int j = Team::rank(); j + 1 < points; j += Team::size) {
    if (y[j + 1] != y[j] || (j > 0 && y[j - 1] == y[j])) continue;
    int end = j;
    while (end < points && y[end] == y[j]) ++end;
    if (!is_flat_run<Team>(y, points, j, end)) continue;
    for (int i = j; i < end; ++i) marked[i] = not_a_number<Real>;
  }
  Team::sync();
}

/// Takes one spectrum. `marked` comes with NaN at its gaps and gains it at flat runs and spikes;
/// `bridged` gets `y` with straight lines there. Returns how many points it marked.
template <class Team, class Real = RealOf<Team>>
ENTROSPEC_STEP int exclude_flats_and_spikes(const Real* y, int points, bool may_have_spikes,
                                            Real* marked, Real* bridged, Real* spikes) {
  const int gaps = fill_gaps<Team>(marked, points, bridged);
  mark_flat_runs<Team>(y, points, marked);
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

/// How far the rise to point j differs from those on either side of it.
template <class V>
ENTROSPEC_INLINE V bend_at(const V* y, int j) {
  return (y[j] - y[j - 1]) - ((y[j - 1] - y[j - 2]) + (y[j + 1] - y[j])) / 2;
}

/// Returns the largest step. If there is any, `jumps` has each. The flank of a narrow
/// dispersive line also bends the points two away, which `only_sheer` rules out. A slope
/// jumps too where the axis has `holes`.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP V find_steps(const V* y, int points, bool only_sheer, const int* holes, V* bends,
                            V* jumps) {
  V total{};
  V sharpest{};
  for (int j = 2 + Team::rank(); j + 1 < points; j += Team::size) {
    const V bend = magnitude(bend_at(y, j));
    bends[j] = bend;
    total += bend;
    sharpest = greater(sharpest, bend);
  }
  Team::sync();
  total = Team::sum(total);
  const Real share = Real{step_over_bends} / static_cast<Real>(points);
  const auto dwarfs_mean = [&](V bend) { return bend > (total - 2 * bend) * share; };
  if (!Team::any(dwarfs_mean(Team::max(sharpest)))) return V{};
  V largest_jump{};
  for (int j = 3 + Team::rank(); j + 2 < points; j += Team::size) {
    // Counts have a few large bends. The threads of a card's team could not agree to skip the rest.
    if (Team::size == 1 && !Team::any(dwarfs_mean(bends[j]))) {
      jumps[j] = V{};
      continue;
    }
    V around{};
    if (j >= step_reach + 2 && j + step_reach + 1 < points) {
      ENTROSPEC_UNROLL
      for (int k = 2; k <= step_reach; ++k) around += bends[j - k] + bends[j + k];
    } else {
      // At an end, the other side stands in for the missing one.
      for (int k = 2; k <= step_reach; ++k) {
        const int left = j - k >= 2 ? j - k : lesser(j + k, points - 2);
        around += bends[left] + bends[j + k + 1 < points ? j + k : left];
      }
    }
    if (holes != nullptr && holes[j] != 0) around = broadcast<Team>(largest<Real> / 64);
    const auto stands_out =
        bends[j] > around * (Real{step_over_bends} / (2 * step_reach - 2)) && dwarfs_mean(bends[j]);
    const V lopsided =
        magnitude(bends[j - 1] * 2 - bends[j]) + magnitude(bends[j + 1] * 2 - bends[j]);
    const V flanks = only_sheer ? bends[greater(j - 2, 2)] + bends[lesser(j + 2, points - 2)] : V{};
    jumps[j] = stands_out && lopsided < bends[j] * Real{most_lopsided} &&
                       flanks < bends[j] * Real{most_flanks}
                   ? bend_at(y, j)
                   : V{};
    largest_jump = greater(largest_jump, magnitude(jumps[j]));
  }
  Team::sync();
  return Team::max(largest_jump);
}

/// Takes each of `find_steps`' jumps off all the points after it.
template <class Team, class V = ValueOf<Team>>
ENTROSPEC_STEP void subtract_steps(const V* jumps, int points, V* y) {
  if (Team::rank() == 0) {
    V offset{};
    for (int j = 3; j < points; ++j) {
      if (j + 2 < points) offset += jumps[j];
      y[j] -= offset;
    }
  }
  Team::sync();
}

}  // namespace entrospec::kernels
