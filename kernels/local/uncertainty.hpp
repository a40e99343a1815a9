// The standard error of each output value: the local stage's estimate, and the noise that came back
// with whatever the guard gave back.
#pragma once

#include "core/exclusions.hpp"
#include "guard/result.hpp"

namespace entrospec::kernels {

/// The variance of the error that the local stage expects at point j, normalised.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_INLINE V expected_error(const Program<Real>& program, const V* errors, int samples,
                                  int j) {
  const PointPlace<Real>& place = program.local.places[j];
  const V variance = periodic_between(errors, samples, place.share * static_cast<Real>(samples));
  return variance * (place.magnification * place.magnification);
}

/// From the local stage's errors and what the guard gave back, in the output's units.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void find_uncertainty(const Program<Real>& program, const Rows<V, Real>& rows,
                                     const State<V>& state, int samples) {
  const GuardRows<V> own = rows.guard();
  V* const given_back = own.scratch;
  for (int j = Team::rank(); j < program.points; j += Team::size) {
    given_back[j] = rows.included[j] - filtered_point<Team>(program, rows, j) -
                    own.removed[j] * state.removed_share;
  }
  Team::sync();
  const Exclusions<Team> exclusions(rows, state);
  const V usual = state.scale * state.usable_shape;
  // The variance that came back at point i, where the most that came back near it is `square`.
  const auto raw_variance = [&](int i, V square) {
    // A point that was excluded is as it was measured.
    return own.variance[i] > 0 ? lesser(square, own.variance[i]) : usual;
  };
  for (int j = Team::rank(); j < program.points; j += Team::size) {
    V returned{};
    if (program.derivative == 0) {
      constexpr int reach = 2;
      for (int i = greater(j - reach, 0); i <= lesser(j + reach, program.points - 1); ++i)
        returned = greater(returned, given_back[i] * given_back[i]);
      returned = raw_variance(j, returned);
    } else {
      const Resampling<Real>& matrix = program.differences;
      V stepped{};
      for (int k = matrix.row_starts[j]; k < matrix.row_starts[j + 1]; ++k) {
        const int i = matrix.columns[k];
        const Real weight = matrix.weights[k];
        returned += raw_variance(i, given_back[i] * given_back[i]) * (weight * weight);
        stepped += (exclusions.value(i) - exclusions.value(j)) * weight;
      }
      // A step or a spike has no derivative that the points could tell.
      stepped *= inverse_range(state.scaling);
      returned += stepped * stepped;
    }
    const V variance =
        state.removed_share > 0
            ? expected_error<Team>(program, rows.expected_errors, samples, j) + returned
            : returned;
    rows.uncertainty[j] = Team::root(variance) * state.scaling.half_range;
  }
  Team::sync();
}

/// No error can be given for a gap, or for a spectrum that was passed through.
template <class Real>
ENTROSPEC_INLINE Real restored_uncertainty(const Outcome& outcome, Real input, Real uncertainty) {
  return outcome.status == Status::ok && is_finite(input) ? uncertainty : not_a_number<Real>;
}

}  // namespace entrospec::kernels
