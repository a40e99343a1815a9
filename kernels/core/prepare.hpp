// From a spectrum's values to the input of the forward transform.
#pragma once

#include "core/program.hpp"
#include "core/repair.hpp"
#include "core/scaling.hpp"
#include "entrospec/outcome.hpp"

namespace entrospec::kernels {

/// All that one pass finds out about whether a spectrum has anything to repair or to exclude.
template <class V>
struct Survey {
  V low, high, total_steps, largest_step;
  V largest_sudden_step;  ///< Of those that dwarf the step before them, as a spike's rise does.
  V poison;               ///< 0, or NaN where a point is not finite, or the steps overflow.
  // Only a survey for exclusions has these.
  V calmest;  ///< 0 where three points in a row are equal.
  V total_bends, sharpest_bend;
};

/// How far a rise differs from those on either side of it.
template <class V>
ENTROSPEC_INLINE V bend_of(V before, V rise, V after) {
  return rise - (before + after) / 2;
}

/// Of the rise to point j.
template <class V>
ENTROSPEC_INLINE V bend_at(const V* y, int j) {
  return bend_of(y[j - 1] - y[j - 2], y[j] - y[j - 1], y[j + 1] - y[j]);
}

enum class SurveyFor : std::uint8_t { repair, exclusions };

template <class Team, SurveyFor Purpose = SurveyFor::repair, class V = ValueOf<Team>>
ENTROSPEC_STEP Survey<V> survey(const V* y, int points) {
  constexpr bool for_exclusions = Purpose == SurveyFor::exclusions;
  Survey<V> s{y[0], y[0], V{}, V{}, V{}, V{}, broadcast<Team>(1), V{}, V{}};
  const auto look = [&](V value, V step, V foot) ENTROSPEC_INLINE_LAMBDA {
    s.low = lesser(s.low, value);
    s.high = greater(s.high, value);
    s.total_steps += step;
    s.largest_step = greater(s.largest_step, step);
    s.largest_sudden_step = step > foot * spike_over_feet ? greater(s.largest_sudden_step, step)
                                                          : s.largest_sudden_step;
  };
  const auto look_for_ties = [&](V step, V before) ENTROSPEC_INLINE_LAMBDA {
    if (for_exclusions) s.calmest = lesser(s.calmest, step + before);
  };
  const auto look_at_bend = [&](V bend) ENTROSPEC_INLINE_LAMBDA {
    if (!for_exclusions) return;
    s.total_bends += magnitude(bend);
    s.sharpest_bend = greater(s.sharpest_bend, magnitude(bend));
  };
  const auto step_to = [&](int j) { return magnitude(y[j] - y[j - 1]); };
  if (Team::rank() == 0) {
    look(y[1], step_to(1), V{});
    look(y[2], step_to(2), V{});
    look_for_ties(step_to(2), step_to(1));
  }
  // Each point brings the bend of the one before it.
  if (const auto [first, end] = own_stretch<Team>(3, points); first < end) {
    V last = y[first - 1];
    V rise = last - y[first - 2];
    V earlier_rise = y[first - 2] - y[first - 3];
    V step = magnitude(rise);
    ENTROSPEC_IN_PAIRS
    for (int j = first; j < end; ++j) {
      const V next_rise = y[j] - last;
      const V next_step = magnitude(next_rise);
      look(y[j], next_step, step);
      look_for_ties(next_step, step);
      look_at_bend(bend_of(earlier_rise, rise, next_rise));
      last = y[j];
      earlier_rise = rise;
      rise = next_rise;
      step = next_step;
    }
  }
  const V total_steps = Team::sum(s.total_steps);
  return {Team::min(s.low),
          Team::max(s.high),
          total_steps,
          Team::max(s.largest_step),
          Team::max(s.largest_sudden_step),
          total_steps * 0,
          for_exclusions ? Team::min(s.calmest) : s.calmest,
          for_exclusions ? Team::sum(s.total_bends) : V{},
          for_exclusions ? Team::max(s.sharpest_bend) : V{}};
}

/// False only where `repair` would find nothing. Glitches do not show in a survey.
template <class Real, class V>
ENTROSPEC_INLINE auto may_need_repair(const Program<Real>& program, const Survey<V>& s) {
  const int points = program.points;
  const V others = s.total_steps - 4 * s.largest_step;
  return s.poison + static_cast<Real>(program.despike) != 0 ||
         s.largest_sudden_step * static_cast<Real>(2 * points) > others * spike_over_mean_step;
}

/// Copies one spectrum to `y` without its gaps and, on request, its spikes, which are counted.
/// `marked` then has NaN wherever a value was made up.
template <class Team, class Real = RealOf<Team>>
ENTROSPEC_STEP void repair(const Program<Real>& program, const Real* input, Real* y, Real* marked,
                           Outcome& outcome) {
  outcome.gaps = fill_gaps<Team>(input, program.points, y);
  if (program.points - outcome.gaps < min_finite_points) {
    outcome.status = Status::empty;
    return;
  }
  outcome.spikes = mark_spikes<Team>(y, program.points, marked);
  if (program.despike)
    outcome.spikes = revise_spikes<Team>(y, program.points, program.noise.shared_heights, marked);
  const bool despikes = program.despike && outcome.spikes > 0;
  if (despikes) fill_gaps<Team>(marked, program.points, y);
  for (int j = Team::rank(); j < program.points; j += Team::size) {
    marked[j] = (despikes ? marked[j] : y[j]) + input[j] * 0;
  }
  Team::sync();
}

template <class Team, class V = ValueOf<Team>>
ENTROSPEC_INLINE V resampled(const Resampling<RealOf<Team>>& matrix, const V* y, int row) {
  if (matrix.row_starts == nullptr) return y[row];
  V sum{};
  for (int k = matrix.row_starts[row]; k < matrix.row_starts[row + 1]; ++k) {
    sum += y[matrix.columns[k]] * matrix.weights[k];
  }
  return sum;
}

template <class Team, class V = ValueOf<Team>>
ENTROSPEC_STEP void to_grid(const Program<RealOf<Team>>& program, const V* y, V* grid) {
  if (program.to_grid.row_starts == nullptr) return team_copy<Team>(y, program.length, grid);
  for (int j = Team::rank(); j < program.length; j += Team::size) {
    grid[j] = resampled<Team>(program.to_grid, y, j);
  }
  Team::sync();
}

/// Takes an unnormalised transform to the centred frame.
template <class Team>
ENTROSPEC_STEP void centre_phase(const Program<RealOf<Team>>& program, ComplexOf<Team>* r) {
  for (int n = Team::rank(); n < program.bins; n += Team::size) r[n] = r[n] * program.centring[n];
  Team::sync();
}

}  // namespace entrospec::kernels
