// The steps of "An automatic run" in docs/method.md that come before and after the Fourier stage
// and the local stage.
#pragma once

#include "core/run.hpp"
#include "core/steps.hpp"
#include "guard/result.hpp"
#include "local/uncertainty.hpp"
#include "noise/ambiguity.hpp"
#include "noise/loud_stretches.hpp"
#include "noise/typical.hpp"

namespace entrospec::kernels {

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
struct AutomaticRun : Run<Team> {
  using Run<Team>::program, Run<Team>::rows, Run<Team>::state, Run<Team>::outcomes,
      Run<Team>::in_lane;

  ENTROSPEC_STEP void prepare() const {
    const Survey<V> seen = survey<Team, SurveyFor::exclusions>(rows.input, program.points);
    exclude(seen, this->suspects(seen, /*for_exclusions=*/true), !program.has_named_method);
    find_shape<Team>(program, rows, state);
    // Attenuation needs the size of the noise, and trust in the batch's needs the samples.
    const bool attenuates = program.noise.loudest > 0;
    if (!attenuates) take_samples(rows.included);
    find_noise();
    const V* const ready = attenuate();
    if (attenuates) take_samples(ready);
  }

  ENTROSPEC_STEP void prepare_again(bool needs_samples) const {
    include_again();
    find_shape<Team>(program, rows, state);
    if (needs_samples) to_grid<Team>(program, attenuate(), rows.samples[0]);
  }

  ENTROSPEC_STEP void include_again() const {
    if (has_exclusions<Team>(state)) {
      return exclude(survey<Team, SurveyFor::exclusions>(rows.input, program.points),
                     state.repaired > 0, Team::any(state.stepped > 0));
    }
    // The state has the scale.
    for (int lane = 0; lane < Team::count; ++lane) outcomes[lane] = {};
    this->mark_constants();
    include(rows.input);
  }

  /// Step 1. Parts the input into `rows.included` and its Exclusions. Only lanes that are `suspect`
  /// are searched for gaps, flat runs and spikes.
  template <class Mask>
  ENTROSPEC_STEP void exclude(const Survey<V>& seen, Mask suspect, bool finds_steps) const {
    const int points = program.points;
    V* const y = rows.included;
    const bool repairs = Team::any(suspect);
    if (repairs) copy_input();
    state.excluded_points = state.repaired = V{};
    this->repair_and_scale(
        seen, suspect, [this](int lane, const RepairRows<Real>& own) { exclude_in(lane, own); });
    const Steps<Team> steps =
        repairs ? Steps<Team>(program, y, survey<Team, SurveyFor::exclusions>(y, points))
                : Steps<Team>(program, rows.input, seen);
    state.stepped = finds_steps ? steps.largest_jump() : V{};
    if (!has_exclusions<Team>(state)) return include(rows.input);
    if (!repairs) copy_input();
    if (Team::any(state.stepped > 0)) steps.subtract(rows.preparation().scratch, y);
    V low = y[0];
    V high = y[0];
    for (int j = Team::rank(); j < points; j += Team::size) {
      rows.excluded[j] = rows.input[j] - y[j];
      low = lesser(low, y[j]);
      high = greater(high, y[j]);
    }
    const Scaling<V> whole = state.scaling;
    const Scaling<V> left = scaling_between<Real>(Team::min(low), Team::max(high));
    // Where all that varied was excluded, any scale will do.
    state.scaling = {whole.half_range > 0 ? left.centre : whole.centre,
                     left.half_range > 0 ? left.half_range : whole.half_range};
    Team::sync();
    include(y);
  }

  /// Step 2: the noise, the cutoff, and whether the noise can be told from the signal.
  ENTROSPEC_STEP void measure(const Complex<V>* r) const {
    this->measure_coefficients(r, /*has_estimate=*/true);
    V share = state.trusted;
    if (Team::any(share == 0)) share = greater(share, share_to_remove<Team>(program, r, state));
    if (program.noise.passes_through) share = V{};
    const V borrowed = borrow_batch_noise<Team>(program, share, state);
    if (Team::any(borrowed > 0)) this->measure_coefficients(r, /*has_estimate=*/true);
    judge<Team>(program, greater(share, borrowed), state);
    find_typical<Team>(program, r, state);
  }

  /// Step 5: the guard, and then the error bars and the result.
  ENTROSPEC_STEP void finish(const Recipe<Real>& recipe, bool wants_uncertainty) const {
    const GuardRows<V> own = rows.guard();
    find_removed<Team>(program, rows, state);
    V given_back{};
    if (program.has_named_method) {
      pass_through_if_over_bound<Team>(program, own, state);
    } else {
      given_back = SpectrumGuard<Team>(program, own.variance, own.scratch, own.spare)
                       .give_back(rows.included, own.removed);
    }
    const auto is_judged = state.trusted == 0 || state.typical == 0;
    const bool is_measured = program.noise.unit == 0 || program.noise.shared_unit > 0;
    if (is_measured && Team::any(is_judged)) judge_removed<Team>(program, rows, is_judged, state);
    if (wants_uncertainty)
      find_uncertainty<Team>(program, rows, state, greater(2 * recipe.top_octave, 1));
    const auto attenuated = broadcast<Team>(program.noise.loudest) > 0;
    assemble_result<Team>(program, rows, state,
                          given_back > 0 || attenuated || state.excluded_points > 0);
    for (int lane = 0; lane < Team::count; ++lane) {
      const bool unchanged = in_lane(state.removed_share, lane) == 0;
      const bool has_noise =
          in_lane(state.noise.noise_free, lane) == 0 || program.noise.passes_through;
      if (outcomes[lane].status == Status::ok && unchanged && has_noise)
        outcomes[lane].status = Status::ambiguous;
      this->conclude(lane, unchanged ? program.bins - 1 : in_lane(state.order, lane),
                     in_lane(state.scale, lane) * in_lane(state.usable_shape, lane),
                     unchanged ? 0 : in_lane(state.residual_score, lane));
    }
  }

  ENTROSPEC_INLINE V output(int j) const { return rows.guard().result[j]; }

 private:
  ENTROSPEC_STEP void copy_input() const {
    for (int j = Team::rank(); j < program.points; j += Team::size) {
      rows.included[j] = rows.input[j];
      rows.has_noise[j] = broadcast<Team>(1);
    }
    Team::sync();
  }

  ENTROSPEC_STEP void include(const V* y) const {
    normalise<Team>(y, program.points, state.scaling, rows.included);
  }

  ENTROSPEC_STEP void take_samples(const V* ready) const {
    to_grid<Team>(program, ready, rows.samples[0]);
    // A card has `ready` nearer at hand.
    state.roughness = program.to_grid.row_starts == nullptr
                          ? roughness<Team>(program, ready)
                          : roughness<Team>(program, rows.samples[0]);
  }

  /// From what the user or the batch says, and else from the spectrum's own cells.
  ENTROSPEC_STEP void find_noise() const {
    const NoiseLaw<Real>& law = program.noise;
    state.trusted = broadcast<Team>(law.unit > 0);
    if (law.unit > 0) {
      state.estimate = known_estimate(law, state.scaling);
      return;
    }
    if (law.typical.roughness > 0) trust_batch_noise<Team>(program, state);
    if (!Team::any(state.trusted == 0)) return;
    const PreparationRows<V> own = rows.preparation();
    if (has_even_shape<Team>(program, state)) {
      for (int j = Team::rank(); j < program.points; j += Team::size)
        own.shape[j] = broadcast<Team>(1);
      Team::sync();
    }
    NoiseEstimate<V> measured = estimate_noise<Team>(
        program, rows.included, Exclusions<Team>(rows, state), own.shape, own.cell_table);
    measured.scale *= law.unshared;
    replace_where<V>(state.trusted == 0, measured, state.estimate);
  }

  ENTROSPEC_STEP void exclude_in(int lane, const RepairRows<Real>& own) const {
    const int points = program.points;
    const Outcome& outcome = outcomes[lane];
    int excluded = 0;
    if (outcome.status != Status::empty && program.has_named_method) {
      fill_gaps<typename Team::One>(own.marked, points, own.bridged);
    } else if (outcome.status != Status::empty) {
      excluded = exclude_flats_and_spikes<typename Team::One>(program, own.repaired,
                                                              outcome.spikes > 0 || program.despike,
                                                              own.marked, own.bridged, own.spikes);
    }
    const bool leaves_none = points - outcome.gaps - excluded < min_finite_points;
    set_lane(state.excluded_points, lane, static_cast<Real>(excluded));
    set_lane(state.repaired, lane, static_cast<Real>(excluded + outcome.gaps + outcome.spikes));
    for (int j = Team::rank(); j < points; j += Team::size) {
      set_lane(rows.included[j], lane, leaves_none ? 0 : own.bridged[j]);
      set_lane(rows.has_noise[j], lane,
               static_cast<Real>(!leaves_none && is_finite(own.marked[j])));
    }
  }

  /// Returns the row that is to be filtered.
  ENTROSPEC_STEP const V* attenuate() const {
    state.attenuated_share = broadcast<Team>(1);
    if (program.noise.loudest == 0) return rows.included;
    const PreparationRows<V> own = rows.preparation();
    const V before = state.mean_shape + smallest_normal<Real>;
    state.mean_shape = per_coefficient(
        program, attenuate_loud_stretches<Team>(program, rows.included, own.shape,
                                                state.estimate.scale, own.scratch, own.ready));
    state.attenuated_share = greater(state.mean_shape / before, broadcast<Team>(epsilon<Real>));
    return own.ready;
  }
};

}  // namespace entrospec::kernels
