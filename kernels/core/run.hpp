// The steps that fixed and automatic runs have in common.
#pragma once

#include <cmath>

#include "core/prepare.hpp"
#include "core/rows.hpp"
#include "core/screen.hpp"
#include "core/state.hpp"

namespace entrospec::kernels {

/// Fills in an outcome but for its noise. An order below 0 means that no candidate was valid.
ENTROSPEC_INLINE void conclude_order(Outcome& outcome, int order) {
  if (outcome.status == Status::ok && order < 0) outcome.status = Status::not_positive;
  outcome.noise = not_a_number<double>;
  outcome.residual_score = not_a_number<float>;
  if (outcome.status == Status::ok) outcome.order = order;
}

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
struct Run {
  const Program<Real>& program;
  const Rows<V, Real>& rows;
  State<V>& state;
  /// One for each lane.
  Outcome* outcomes;

  /// The lanes that have gaps or spikes, or may; and with `for_exclusions`, flat runs. Only those
  /// take the long way through `repair`.
  ENTROSPEC_INLINE auto suspects(const Survey<V>& seen, bool for_exclusions) const {
    V found = seen.poison + static_cast<Real>(program.despike) != 0 ? broadcast<Team>(1) : V{};
    if (for_exclusions && Team::any(seen.calmest == 0 && found == 0))
      screen_flat_runs<Team>(program, rows.input, found);
    if (Team::any(may_need_repair(program, seen) && found == 0))
      screen_spikes<Team>(rows.input, program.points, found);
    return found > 0;
  }

  /// Repairs the input of each lane that is `suspect`, calls `after(lane, its rows)` for it, and
  /// finds the scale. `seen` is of the input as it was.
  template <class Mask, class After>
  ENTROSPEC_STEP void repair_and_scale(Survey<V> seen, Mask suspect, After after) const {
    const int points = program.points;
    const RepairRows<Real> own = rows.repair(points);
    for (int lane = 0; lane < Team::count; ++lane) {
      outcomes[lane] = {};
      if (lane_of(suspect, lane) == 0) continue;
      for (int j = Team::rank(); j < points; j += Team::size)
        own.given[j] = lane_of(rows.input[j], lane);
      Team::sync();
      repair<typename Team::One>(program, own.given, own.repaired, own.marked, outcomes[lane]);
      const bool empty = outcomes[lane].status == Status::empty;
      for (int j = Team::rank(); j < points; j += Team::size)
        set_lane(rows.input[j], lane, empty ? 0 : own.repaired[j]);
      after(lane, own);
      Team::sync();
    }
    if (Team::any(suspect)) seen = survey<Team>(rows.input, points);
    state.scaling = scaling_between<Real>(seen.low, seen.high);
    state.lowest = seen.low;
    mark_constants();
  }

  ENTROSPEC_STEP void mark_constants() const {
    for (int lane = 0; lane < Team::count; ++lane) {
      Status& status = outcomes[lane].status;
      if (status == Status::ok && lane_of(state.scaling.half_range, lane) == 0)
        status = Status::constant;
    }
  }

  /// Finds the noise power and the cutoff. Noise that the user gave bounds them from both sides,
  /// and with `has_estimate` that of the cells does from above.
  ENTROSPEC_STEP void measure_coefficients(const Complex<V>* r, bool has_estimate) const {
    const bool given = program.noise.given;
    const V estimated = state.estimate.scale * state.mean_shape;
    const V most = has_estimate || given ? estimated * program.resampling_loss
                                         : broadcast<Team>(largest<Real>);
    const V least = given ? estimated / program.resampling_loss : V{};
    const V seen_elsewhere =
        has_many_quiet_cells(state.estimate) ? broadcast<Team>(1) : state.trusted;
    state.noise = measure_noise<Team>(program, r, state.roughness, least, most,
                                      has_estimate ? seen_elsewhere : V{});
  }

  ENTROSPEC_INLINE static double in_lane(const V& value, int lane) { return lane_of(value, lane); }

  /// Fills in a lane's outcome. `variance` is that of its noise, normalised.
  ENTROSPEC_INLINE void conclude(int lane, double order, double variance, double score) const {
    Outcome& outcome = outcomes[lane];
    conclude_order(outcome, static_cast<int>(order));
    if (outcome.status != Status::ok || !program.measures_noise) return;
    outcome.noise = ::sqrt(variance) * in_lane(state.scaling.half_range, lane);
    outcome.cutoff = static_cast<int>(in_lane(state.noise.cutoff, lane));
    outcome.residual_score = static_cast<float>(score);
  }
};

}  // namespace entrospec::kernels
