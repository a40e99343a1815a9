// The variance at each point, as the noise model has it.
#pragma once

#include "core/exclusions.hpp"

namespace entrospec::kernels {

template <class V, class Real>
ENTROSPEC_INLINE V scale_of_unit(const NoiseLaw<Real>& law, Real unit, const Scaling<V>& scaling) {
  const V normalised = unit * inverse_range(scaling);
  return law.follows_level ? normalised : normalised * normalised;
}

template <class V, class Real>
ENTROSPEC_INLINE NoiseEstimate<V> known_estimate(const NoiseLaw<Real>& law,
                                                 const Scaling<V>& scaling) {
  NoiseEstimate<V> known{};
  known.scale = scale_of_unit(law, law.unit, scaling);
  return known;
}

/// From the sum of the variance's shape to the mean power of a coefficient.
template <class V, class Real>
ENTROSPEC_INLINE V per_coefficient(const Program<Real>& program, V sum) {
  return sum / (static_cast<Real>(program.length) * static_cast<Real>(program.points));
}

/// Whether the variance's shape is 1 at each point and each sample.
template <class Team>
ENTROSPEC_INLINE bool has_even_shape(const Program<RealOf<Team>>& program,
                                     const State<ValueOf<Team>>& state) {
  return !program.noise.follows_level && program.noise.profile == nullptr &&
         program.to_grid.row_starts == nullptr && !has_exclusions<Team>(state);
}

/// Sets PreparationRows::shape, unless it is even.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void find_shape(const Program<Real>& program, const Rows<V, Real>& rows,
                               State<V>& state) {
  const VarianceShape<Team> shape(program.noise, state.scaling);
  const V inverse = inverse_range(state.scaling);
  V* const own = rows.preparation().shape;
  V total = broadcast<Team>(static_cast<Real>(program.points));
  V count = total;
  const auto sweep = [&](const Exclusions<Team>& exclusions) ENTROSPEC_INLINE_LAMBDA {
    V sum{};
    V left_out{};
    for (int j = Team::rank(); j < program.points; j += Team::size) {
      const V level = exclusions.level(rows.included[j], inverse, j);
      sum += own[j] = exclusions.has_noise(j) > 0 ? shape.at(j, level) : V{};
      left_out += 1 - exclusions.has_noise(j);
    }
    total = Team::sum(sum);
    count -= Team::sum(left_out);
  };
  if (has_exclusions<Team>(state)) {
    sweep({rows, state});
  } else if (!has_even_shape<Team>(program, state)) {
    sweep({});
  }
  state.mean_shape = per_coefficient(program, total);
  state.usable_shape = total / greater(count, broadcast<Team>(1));
}

/// In a fixed run, only the user's word counts. `y` is normalised.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void take_given_noise(const Program<Real>& program, const V* y, State<V>& state) {
  const VarianceShape<Team> shape(program.noise, state.scaling);
  V total{};
  for (int j = Team::rank(); j < program.points; j += Team::size) total += shape.at(j, y[j]);
  state.mean_shape = per_coefficient(program, Team::sum(total));
  state.estimate = known_estimate(program.noise, state.scaling);
}

}  // namespace entrospec::kernels
