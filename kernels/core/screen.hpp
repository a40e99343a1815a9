// Counts often repeat a value, and so look as if they needed repair, which takes one spectrum at a
// time. The screen finds in all lanes at once the few places that could be a flat run or a spike,
// and puts only those to the tests that the repair itself uses.
#pragma once

#include "core/exclude.hpp"

namespace entrospec::kernels {

/// One lane of a row of vectors.
template <class Team>
struct LaneRow {
  const ValueOf<Team>* row;
  int lane;
  ENTROSPEC_INLINE RealOf<Team> operator[](int j) const { return lane_of(row[j], lane); }
};

/// Sets `found` to 1 in each `likely` lane in which `holds(its row, its number)`.
template <class Team, class Mask, class Test, class V = ValueOf<Team>>
ENTROSPEC_INLINE void confirm(const V* y, Mask likely, V& found, Test holds) {
  const V open = likely && found == 0 ? broadcast<Team>(1) : V{};
  if (!Team::any(open > 0)) return;
  for (int lane = 0; lane < Team::count; ++lane) {
    if (lane_of(open, lane) > 0 && holds(LaneRow<Team>{y, lane}, lane)) set_lane(found, lane, 1);
  }
}

/// `found` comes as 1 for the lanes that need no test, and gains those with a flat run. `ties`
/// counts the points up to each that equal the one before.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void screen_flat_runs(const V* y, int points, const V* ties, V& found) {
  // The logarithm of flat_run_likelihood over extreme_run_likelihood, rounded up.
  constexpr Real least_log_chance = -8.9;
  const V one = broadcast<Team>(1);
  V repeats{};
  V ties_before{};
  for (int end = 1; end <= points; ++end) {
    const auto has_moved = end < points ? y[end] != y[end - 1] : one > 0;
    const V around = ties_before + ties[lesser(end + flat_run_surroundings, points - 1)] -
                     ties[lesser(end, points - 1)];
    const V least_chance = (2 * around + 1) * (Real{1} / (2 * flat_run_surroundings + 1));
    const auto likely = has_moved && repeats * Team::rough_log2(least_chance) < least_log_chance;
    confirm<Team>(y, likely, found, [&](LaneRow<Team> row, int lane) {
      const int first = end - 1 - static_cast<int>(lane_of(repeats, lane));
      return is_flat_run<typename Team::One>(row, points, first, end);
    });
    ties_before =
        has_moved ? ties[end - 1] - ties[greater(end - 1 - flat_run_surroundings, 0)] : ties_before;
    repeats = has_moved ? V{} : repeats + 1;
  }
}

/// As screen_flat_runs.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void screen_spikes(const V* y, int points, V& found) {
  const Unrest<V> unrest = unrest_of<Team>(y, points);
  const auto possible = unrest.largest_step >= greater(2 * unrest.least_rise, unrest.least_height);
  if (!Team::any(possible && found == 0)) return;
  for (int j = 0; j < points; ++j) {
    const V rise = j >= 2 ? magnitude(y[j] - y[j - 1]) : broadcast<Team>(largest<Real>);
    const V foot = j >= 2 ? magnitude(y[j - 1] - y[j - 2]) : V{};
    const V height = greater(rise, magnitude(y[lesser(j + 1, points - 1)] - y[greater(j - 1, 0)]));
    const auto likely = possible && rise > greater(unrest.least_rise, foot * spike_over_feet) &&
                        height > unrest.least_height;
    confirm<Team>(y, likely, found, [&](LaneRow<Team> row, int lane) {
      using One = typename Team::One;
      const Unrest<Real> own{lane_of(unrest.total_steps, lane), lane_of(unrest.least_height, lane),
                             0, 0};
      return is_spike<One>(row, points, j, 1, own) || is_spike<One>(row, points, j, 2, own);
    });
  }
}

/// 1 in the lanes that have a flat run or a spike, or that `found` has already. `ties` is a spare
/// row.
template <class Team, class V = ValueOf<Team>>
ENTROSPEC_STEP V screen_for_repair(const V* y, int points, V found, V* ties) {
  ties[0] = V{};
  V count{};
  for (int j = 1; j < points; ++j) ties[j] = count += y[j] == y[j - 1] ? broadcast<Team>(1) : V{};
  screen_flat_runs<Team>(y, points, ties, found);
  screen_spikes<Team>(y, points, found);
  return found;
}

}  // namespace entrospec::kernels
