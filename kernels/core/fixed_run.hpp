// A run that obeys its settings: the Fourier stage alone, whatever it removes.
#pragma once

#include "core/run.hpp"
#include "fourier/synthesis.hpp"
#include "noise/variance.hpp"

namespace entrospec::kernels {

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
struct FixedRun : Run<Team> {
  using Run<Team>::program, Run<Team>::rows, Run<Team>::state, Run<Team>::outcomes,
      Run<Team>::in_lane;

  ENTROSPEC_STEP void prepare() const {
    repair_input();
    take_samples();
  }

  ENTROSPEC_STEP void repair_input() const {
    const Survey<V> seen = survey<Team>(rows.input, program.points);
    this->repair_and_scale(seen, this->suspects(seen, /*for_exclusions=*/false),
                           [](int, const RepairRows<Real>&) {});
  }

  ENTROSPEC_STEP void take_samples() const {
    const bool resamples = program.to_grid.row_starts != nullptr;
    V* const ready = resamples ? rows.preparation().ready : rows.samples[0];
    normalise<Team>(rows.input, program.points, state.scaling, ready);
    if (program.noise.given) take_given_noise<Team>(program, ready, state);
    if (resamples) to_grid<Team>(program, ready, rows.samples[0]);
    state.roughness = broadcast<Team>(largest<Real>);
  }

  ENTROSPEC_STEP void measure(const Complex<V>* r) const {
    if (program.measures_noise) this->measure_coefficients(r, /*has_estimate=*/false);
  }

  ENTROSPEC_STEP void finish() const {
    const double length = program.length;
    for (int lane = 0; lane < Team::count; ++lane) {
      // Filled gaps and a bridge hold no noise.
      const double variance = in_lane(state.noise.level, lane) * length * length /
                              (program.points - outcomes[lane].gaps);
      this->conclude(lane, in_lane(state.order, lane), variance,
                     in_lane(state.residual_score, lane));
    }
  }

  ENTROSPEC_INLINE V output(int j) const {
    return sum_of_terms<Team>(program, rows, j) * state.scaling.half_range +
           (program.derivative == 0 ? state.scaling.centre : V{});
  }
};

}  // namespace entrospec::kernels
