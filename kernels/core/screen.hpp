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

/// Sets this thread's `found` to 1 in each `likely` lane in which `holds(its row, its number)`.
template <class Team, class Mask, class Test, class V = ValueOf<Team>>
ENTROSPEC_INLINE void confirm(const V* y, Mask likely, V& found, Test holds) {
  const V open = likely && found == 0 ? broadcast<Team>(1) : V{};
  if (!in_any_lane<Team>(open > 0)) return;
  for (int lane = 0; lane < Team::count; ++lane) {
    if (lane_of(open, lane) > 0 && holds(LaneRow<Team>{y, lane}, lane)) set_lane(found, lane, 1);
  }
}

/// `found` comes as 1 for the lanes that need no test, and gains those with a flat run. Each thread
/// takes the runs that end in its stretch.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void screen_flat_runs(const Program<Real>& program, const V* y, V& found) {
  // The logarithm of flat_run_likelihood over extreme_run_likelihood, rounded up.
  constexpr Real least_log_chance = -8.9;
  constexpr int reach = flat_run_surroundings;
  const int points = program.points;
  const V one = broadcast<Team>(1);
  const auto tie = [&](int j) {
    return j > 0 && j < points ? (y[j] == y[j - 1] ? one : V{}) : V{};
  };
  const auto [first, last_end] = own_stretch<Team>(1, points + 1);
  // Among so many points to either side of `end`.
  V ties_behind{};
  V ties_ahead{};
  for (int k = 0; k < reach; ++k) {
    ties_behind += tie(first - 2 - k);
    ties_ahead += tie(first + k);
  }
  // Of the run so far. One that began before the stretch is taken to be long, with no ties before
  // it, so that it is tested.
  V last_tie = tie(first - 1);
  V repeats = last_tie * (1 + tie(first - 2) * (1 + tie(first - 3) * longest_weighed_run));
  V ties_before = last_tie > 0 ? V{} : ties_behind;
  for (int end = first; end < last_end; ++end) {
    const V is_tie = tie(end);
    ties_behind += last_tie - tie(end - 1 - reach);
    ties_ahead += tie(end + reach) - is_tie;
    const V least_chance = (2 * (ties_before + ties_ahead) + 1) * (Real{1} / (2 * reach + 1));
    const auto likely = is_tie == 0 && repeats * Team::rough_log2(least_chance) < least_log_chance;
    confirm<Team>(y, likely, found, [&](LaneRow<Team> row, int /*lane*/) {
      int start = end - 1;
      while (start > 0 && row[start - 1] == row[start]) --start;
      return is_flat_run<typename Team::One>(program, row, start, end);
    });
    ties_before = is_tie == 0 ? ties_behind : ties_before;
    repeats = (repeats + 1) * is_tie;
    last_tie = is_tie;
  }
  found = Team::max(found);
}

/// As screen_flat_runs.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void screen_spikes(const V* y, int points, V& found) {
  const Unrest<V> unrest = unrest_of<Team>(y, points);
  const auto possible = unrest.largest_step >= greater(2 * unrest.least_rise, unrest.least_height);
  if (!Team::any(possible && found == 0)) return;
  for (int j = Team::rank(); j < points; j += Team::size) {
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
  found = Team::max(found);
}

}  // namespace entrospec::kernels
