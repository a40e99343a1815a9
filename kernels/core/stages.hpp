// The filter, stage by stage. Every back end calls `run_stages`, and its stages call the steps
// here.
#pragma once

#include "core/exclude.hpp"
#include "fourier/synthesis.hpp"
#include "guard/guard.hpp"
#include "guard/result.hpp"
#include "local/uncertainty.hpp"
#include "noise/ambiguity.hpp"
#include "noise/estimate.hpp"
#include "noise/loud_stretches.hpp"

namespace entrospec::kernels {

/// After the local stage, the coefficients up to the cutoff over this are still the input's own.
inline constexpr int exact_share = 10;

/// The order of the stages. A back end may stop after `measure`, to regroup its spectra.
template <class Backend>
bool run_stages(Backend& backend) {
  if (!backend.prepare()) return false;  // Spectra::prepare
  backend.forward();                     // R_n of the samples
  backend.measure();                     // Spectra::measure
  if (!backend.group()) return false;    // By cutoff, since each has its own recipe
  backend.solve();                       // Spectra::solve: Eq. 17, and the continuation
  backend.refine();                      // Spectra::refine: the local stage
  backend.inverse();                     // One transform for each OutputTerm
  return backend.finish();               // Spectra::guard, and Spectra::output
}

/// A team's spectra on their way through the filter.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
class Spectra {
  using One = typename Team::One;

 public:
  /// `outcomes` has one for each lane.
  ENTROSPEC_STEP Spectra(const Program<Real>& program, const Rows<V, Real>& rows, State<V>& state,
                         Outcome* outcomes)
      : program_(program), rows_(rows), state_(state), outcomes_(outcomes) {}

  /// As `prepare`, for spectra that were measured and transformed before, and so without the
  /// samples.
  ENTROSPEC_STEP void prepare_again() {
    if (!program_.guards || program_.noise.loudest > 0 ||
        Team::any(state_.repaired + state_.stepped > 0)) {
      return prepare(true);
    }
    // Nothing is set aside, and the state has the scale.
    for (int lane = 0; lane < Team::count; ++lane) outcomes_[lane] = {};
    mark_constants();
    normalise<Team>(rows_.measured, program_.points, state_.scaling, rows_.bridged);
    for (int j = Team::rank(); j < program_.points; j += Team::size) {
      rows_.aside[j] = V{};
      rows_.usable[j] = broadcast<Team>(1);
    }
    Team::sync();
    find_shape<Team>(program_, rows_, state_);
  }

  /// From `rows.measured` to the first row of samples. With `measured_before`, the state is kept.
  ENTROSPEC_STEP void prepare(bool measured_before) {
    const int points = program_.points;
    Survey<V> seen = survey<Team>(rows_.measured, points, program_.guards);
    const auto damaged = may_need_repair<Real>(seen, points);
    const auto suspect = measured_before ? state_.repaired > 0 : damaged || seen.calmest == 0;
    for (int j = Team::rank(); program_.guards && j < points; j += Team::size) {
      rows_.bridged[j] = rows_.measured[j];
      rows_.usable[j] = broadcast<Team>(1);
    }
    Team::sync();
    state_.held = state_.repaired = V{};
    for (int lane = 0; lane < Team::count; ++lane) {
      outcomes_[lane] = {};
      if (lane_of(suspect, lane) != 0) repair_lane(lane);
    }
    if (Team::any(suspect)) seen = survey<Team>(rows_.measured, points, false);
    state_.scaling = scaling_between<Real>(seen.low, seen.high);
    state_.lowest = seen.low;
    mark_constants();
    V* const grid = rows_.samples[0];
    const bool resamples = program_.to_grid.row_starts != nullptr;
    const V* ready = resamples ? rows_.spare : grid;
    if (program_.guards) {
      ready = prepare_for_guard(measured_before);
    } else {
      normalise<Team>(rows_.measured, points, state_.scaling, resamples ? rows_.spare : grid);
      if (program_.noise.given) take_given_noise<Team>(program_, ready, state_);
    }
    if (ready != grid) to_grid<Team>(program_, ready, grid);
    if (!measured_before) state_.roughness = roughness<Team>(program_, grid);
  }

  /// `r` is in the centred frame.
  ENTROSPEC_STEP void measure(const Complex<V>* r) {
    if (!program_.measures_noise) return;
    measure_under_gauge(r);
    if (!program_.guards) return;
    const V belief = belief_in_floor<Team>(program_, r, state_);
    const V borrowed = borrow_floor<Team>(program_, belief, state_);
    if (Team::any(borrowed > 0)) measure_under_gauge(r);
    judge<Team>(program_, greater(belief, borrowed), state_);
  }

  /// Leaves the filtered coefficients in `space.band`.
  template <class FitPoles>
  ENTROSPEC_STEP void solve(const Recipe<Real>& recipe, const Complex<V>* r, const Tails<V>& tails,
                            const SearchSpace<V>& space, FitPoles fit_poles) {
    const V mean = r[0].re + state_.scaling.centre / state_.scaling.half_range;
    state_.filtered =
        Search<Team>(program_, recipe, r, tails, state_.noise.level, mean, space).run(fit_poles);
  }

  template <class Gating>
  ENTROSPEC_STEP void refine(const Recipe<Real>& recipe, const Complex<V>* r, Complex<V>* band,
                             Gating& gating) {
    Filtered<V>& filtered = state_.filtered;
    if (recipe.top_octave > 0) {
      // The lowest coefficients are far above the noise everywhere, so they lose nothing by
      // staying.
      filtered.order =
          lesser(filtered.order,
                 broadcast<Team>(static_cast<Real>(greater(recipe.cutoff / exact_share, 1))));
      const LocalNoise<V> noise{rows_.variance, state_.tamed_share, state_.noise.level,
                                program_.noise.follows_level ? state_.scale : V{}};
      Octaves<Team>(program_, recipe, noise, rows_.tables)
          .run(r, filtered.ends, filtered.order, band, rows_.errors, gating);
    }
    state_.order = filtered.order;
    if (!program_.measures_noise) return;
    state_.residual_score =
        score_removed<Team>(program_, recipe.reach, r, band, filtered, state_.noise);
  }

  /// The input of one term's inverse transform. `out` may be `r`.
  ENTROSPEC_STEP void synthesise(const Recipe<Real>& recipe, const Complex<V>* r,
                                 const Complex<V>* band, int term, Complex<V>* out) const {
    kernels::synthesise<Team>(program_, program_.terms[term].response, recipe.reach, r, band,
                              state_.filtered, state_.noise.level, out);
  }

  /// From the samples of each term to the result, and to the outcomes.
  ENTROSPEC_STEP void guard(const Recipe<Real>& recipe, bool wants_uncertainty) {
    if (program_.guards) {
      V* const removed = rows_.spare;
      const V tamed = broadcast<Team>(program_.noise.loudest > 0);
      find_removed<Team>(program_, rows_, state_, removed);
      const V given_back = Guard<Team>(program_, rows_.variance, rows_.tables)
                               .give_back(rows_.bridged, removed, rows_.other);
      if (program_.noise.unit == 0) reconsider(removed);
      if (wants_uncertainty) {
        for (int j = Team::rank(); j < program_.points; j += Team::size) {
          rows_.other[j] = rows_.bridged[j] - filtered_point<Team>(program_, rows_, j) -
                           removed[j] * state_.belief;
        }
        Team::sync();
        find_uncertainty<Team>(program_, rows_, state_, greater(2 * recipe.top_octave, 1),
                               rows_.other);
      }
      settle<Team>(program_, rows_, state_, greater(greater(given_back, tamed), state_.held),
                   removed);
    }
    for (int lane = 0; lane < Team::count; ++lane)
      conclude(program_, state_, lane, outcomes_[lane]);
  }

  ENTROSPEC_INLINE V output(int j) const {
    if (program_.guards) return rows_.measured[j];
    return sum_of_terms<Team>(program_, rows_, j) * state_.scaling.half_range +
           (program_.derivative == 0 ? state_.scaling.centre : V{});
  }

 private:
  ENTROSPEC_STEP void mark_constants() {
    for (int lane = 0; lane < Team::count; ++lane) {
      Status& status = outcomes_[lane].status;
      if (status == Status::ok && lane_of(state_.scaling.half_range, lane) == 0) {
        status = Status::constant;
      }
    }
  }

  ENTROSPEC_STEP void measure_under_gauge(const Complex<V>* r) {
    const bool given = program_.noise.given;
    const V gauged = state_.gauge.scale * state_.mean_shape;
    const V most = program_.guards || given ? gauged * program_.resampling_loss
                                            : broadcast<Team>(largest<Real>);
    const V least = given ? gauged / program_.resampling_loss : V{};
    state_.noise = measure_noise<Team>(program_, r, state_.roughness, least, most);
  }

  ENTROSPEC_STEP void reconsider(V* removed) {
    const V skew = skew_of_removed<Team>(program_, rows_.variance, removed);
    const V harmonics = harmonics_in_removed<Team>(program_.points, rows_.bridged, rows_.variance,
                                                   removed, state_.belief, rows_.other);
    // A derivative is filtered fully or not at all, and a detector's own pattern skews a little.
    const V whole = skew < Real{2.5} && harmonics < 1 ? broadcast<Team>(1) : V{};
    const V part = unit_ramp<Team>(lesser(4 - 3 * skew, 6 - 6 * harmonics));
    state_.belief *= program_.derivative > 0 ? whole : part;
    for (int j = Team::rank(); j < program_.points; j += Team::size)
      removed[j] = state_.belief > 0 ? removed[j] : V{};
    Team::sync();
  }

  ENTROSPEC_STEP void repair_lane(int lane) {
    const int points = program_.points;
    Real* const input = rows_.single;
    Real* const repaired = input + points;
    Real* const marked = repaired + points;
    Real* const bridged = marked + points;
    for (int j = Team::rank(); j < points; j += Team::size) {
      input[j] = lane_of(rows_.measured[j], lane);
    }
    Team::sync();
    Outcome& outcome = outcomes_[lane];
    repair<One>(program_, input, repaired, marked, outcome);
    const bool empty = outcome.status == Status::empty;
    const int held = program_.guards && !empty
                         ? hold_flats_and_spikes<One>(repaired, points, outcome.spikes > 0, marked,
                                                      bridged, input)
                         : 0;
    const bool holds_all = points - outcome.gaps - held < min_finite_points;
    set_lane(state_.held, lane, static_cast<Real>(held));
    set_lane(state_.repaired, lane, static_cast<Real>(held + outcome.gaps + outcome.spikes));
    for (int j = Team::rank(); j < points; j += Team::size) {
      set_lane(rows_.measured[j], lane, empty ? 0 : repaired[j]);
      if (!program_.guards) continue;
      set_lane(rows_.bridged[j], lane, holds_all ? 0 : bridged[j]);
      set_lane(rows_.usable[j], lane, static_cast<Real>(!holds_all && is_finite(marked[j])));
    }
    Team::sync();
  }

  /// Returns the row that is to be filtered.
  ENTROSPEC_STEP const V* prepare_for_guard(bool measured_before) {
    const int points = program_.points;
    const NoiseLaw<Real>& law = program_.noise;
    V* const y = rows_.bridged;
    if (!measured_before || Team::any(state_.stepped > 0)) {
      state_.stepped = subtract_steps<Team>(y, points, rows_.spare, rows_.other);
    }
    V low = y[0];
    V high = y[0];
    for (int j = Team::rank(); j < points; j += Team::size) {
      rows_.aside[j] = rows_.measured[j] - y[j];
      low = lesser(low, y[j]);
      high = greater(high, y[j]);
    }
    const Scaling<V> whole = state_.scaling;
    state_.scaling = scaling_between<Real>(Team::min(low), Team::max(high));
    // Where all that varied was set aside, any scale will do.
    state_.scaling = {whole.half_range > 0 ? state_.scaling.centre : whole.centre,
                      state_.scaling.half_range > 0 ? state_.scaling.half_range : whole.half_range};
    Team::sync();
    normalise<Team>(y, points, state_.scaling, y);
    find_shape<Team>(program_, rows_, state_);
    state_.tamed_share = broadcast<Team>(1);
    if (!measured_before) {
      state_.gauge =
          law.unit > 0 ? known_gauge(law, state_.scaling)
                       : gauge_noise<Team>(program_, y, rows_.usable, rows_.variance, rows_.tables);
    }
    if (law.loudest == 0) return y;
    const V untamed = state_.mean_shape + smallest_normal<Real>;
    state_.mean_shape = per_coefficient(
        program_, tame_loud_stretches<Team>(program_, y, rows_.variance, state_.gauge.scale,
                                            rows_.other, rows_.spare));
    state_.tamed_share = greater(state_.mean_shape / untamed, broadcast<Team>(epsilon<Real>));
    return rows_.spare;
  }

  const Program<Real>& program_;
  const Rows<V, Real>& rows_;
  State<V>& state_;
  Outcome* outcomes_;
};

}  // namespace entrospec::kernels
