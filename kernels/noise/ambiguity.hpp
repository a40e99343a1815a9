// How loud a spectrum's noise is, and whether it can be told from the signal at all.
#pragma once

#include "core/state.hpp"

namespace entrospec::kernels {

/// The level that the variance follows: the spectrum's own, with its steps.
template <class V, class Real>
ENTROSPEC_INLINE V level_at(const Rows<V, Real>& rows, V normalised, V inverse_range, int j) {
  return normalised + rows.aside[j] * inverse_range;
}

template <class V, class Real>
ENTROSPEC_INLINE V scale_of_unit(const NoiseLaw<Real>& law, Real unit, const Scaling<V>& scaling) {
  const V normalised = unit * inverse_range(scaling);
  return law.follows_level ? normalised : normalised * normalised;
}

template <class V, class Real>
ENTROSPEC_INLINE Gauge<V> known_gauge(const NoiseLaw<Real>& law, const Scaling<V>& scaling) {
  Gauge<V> known{};
  known.scale = scale_of_unit(law, law.unit, scaling);
  return known;
}

/// From the sum of the variance's shape to the mean power of a coefficient.
template <class V, class Real>
ENTROSPEC_INLINE V per_coefficient(const Program<Real>& program, V sum) {
  return sum / (static_cast<Real>(program.length) * static_cast<Real>(program.points));
}

/// Leaves the variance's shape in `rows.variance`.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void find_shape(const Program<Real>& program, const Rows<V, Real>& rows,
                               State<V>& state) {
  const VarianceShape<Team> shape(program.noise, state.scaling);
  const V inverse = inverse_range(state.scaling);
  V total{};
  V count{};
  for (int j = Team::rank(); j < program.points; j += Team::size) {
    const V level = level_at(rows, rows.bridged[j], inverse, j);
    rows.variance[j] = rows.usable[j] > 0 ? shape.at(j, level) : V{};
    total += rows.variance[j];
    count += rows.usable[j];
  }
  Team::sync();
  total = Team::sum(total);
  state.mean_shape = per_coefficient(program, total);
  state.usable_shape = total / greater(Team::sum(count), broadcast<Team>(1));
}

/// In a run with no guard, only the user's word counts. `y` is normalised.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void take_given_noise(const Program<Real>& program, const V* y, State<V>& state) {
  const VarianceShape<Team> shape(program.noise, state.scaling);
  V total{};
  for (int j = Team::rank(); j < program.points; j += Team::size) total += shape.at(j, y[j]);
  state.mean_shape = per_coefficient(program, Team::sum(total));
  state.gauge = known_gauge(program.noise, state.scaling);
}

/// The mean power of the upper coefficients, over what their fourth roots imply for noise. A comb
/// fills every band of a cell, but leaves gaps between its harmonics that raise this far above 1.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP V line_contrast(const Program<Real>& program, const Complex<V>* r,
                               const Noise<V>& noise) {
  const V inverse = 1 / noise.unbounded_level;
  const auto at = [&](int n) { return minus_low_ends(r[n], noise.ends, program.end_basis[n]); };
  V total{};
  V roots{};
  const int first = program.bins * 2 / 5;
  for (int n = first + Team::rank(); n + 1 < program.bins; n += Team::size) {
    // A Hann window, so that the harmonics do not leak into the gaps.
    const Complex<V> tapered = at(n) - scaled(at(n - 1) + at(n + 1), Real{0.5});
    const V relative = power(tapered) * whitening(program, n) * inverse;
    total += relative;
    roots += Team::rough_inverse_root(Team::rough_inverse_root(relative + smallest_normal<Real>));
  }
  const auto count = static_cast<Real>(program.bins - 1 - first);
  const V root = Team::sum(roots) / (count * Real{0.9064});  // The gamma function at 5/4.
  return Team::sum(total) / (count * (root * root) * (root * root) + smallest_normal<Real>);
}

/// How far the floor that the gauge found is from what noise gives; at 1 it is not believed. Each
/// sign is weighed against a part that holds for any length, and one for the chance of few cells.
/// The weights were set on the shapes of bench/hard_spectra.py, to least harm at least loss.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP V doubt_of(const Program<Real>& program, const Complex<V>* r,
                          const State<V>& state) {
  const Gauge<V>& gauge = state.gauge;
  const V chance = 1 / Team::root(gauge.cells + Real{0.5});
  const V overstated =
      state.noise.unbounded_level / (gauge.scale * state.mean_shape + smallest_normal<Real>);
  const V contrast =
      line_contrast<Team>(program, r, state.noise) / greater(overstated, broadcast<Team>(1));
  const V bins_of_noise =
      greater(static_cast<Real>(program.bins - 1) - state.noise.cutoff, broadcast<Team>(1));
  const bool confirmed = program.noise.confirmed;
  const V signs[] = {
      // Cusps and sharp lines are in a few points.
      (Real{0.665} - gauge.evenness) / (Real{0.11} + chance * Real{0.05}),
      // Fringes are in a few bands, and a comb is in a few coefficients.
      (gauge.peakedness - 1) / (Real{0.5} + chance * Real{0.8} + gauge.cells / 100),
      (contrast - 1) / (8 + 28 / Team::One::root(static_cast<Real>(program.points))),
      // Signal still falls at the top of the band.
      (gauge.tilt - 1) / (Real{2.2} + chance * Real{2.2}),
      // The rest of the spectrum is far louder than its few quiet cells.
      (overstated - 1) / (gauge.cells * gauge.share * (1 + gauge.cells / 10) + Real{0.5}),
      // There is little band in which to see noise.
      (confirmed ? Real{2.5} : Real{5.5}) / bins_of_noise};
  V sum{};
  for (const V& sign : signs) sum += sign > 0 ? sign * sign : V{};
  return Team::root(sum) * (confirmed ? Real{0.5} : 1);
}

/// Taking off half of what seems to be noise does no harm even if three quarters of it is signal.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP V belief_in_floor(const Program<Real>& program, const Complex<V>* r,
                                 const State<V>& state) {
  if (program.noise.unit > 0) return broadcast<Team>(1);
  return unit_ramp<Team>(2 - 2 * doubt_of<Team>(program, r, state));
}

/// A spectrum in doubt takes the batch's noise for its floor, unless it shows less than that or
/// far more. Returns 1 where it does.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP V borrow_floor(const Program<Real>& program, V belief, State<V>& state) {
  const V shared = scale_of_unit(program.noise, program.noise.shared_unit, state.scaling);
  V& own = state.gauge.scale;
  const auto borrows = belief < 1 && own > shared * Real{0.5} && own < shared * 12;
  own = borrows ? shared : own;
  return borrows ? broadcast<Team>(1) : V{};
}

/// What was removed should be as symmetric as noise is. Teeth too close to resolve skew its values,
/// and stairs skew its steps. Returns the skewness over the most that noise shows.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP V skew_of_removed(const Program<Real>& program, const V* variance,
                                 const V* removed) {
  V count{};
  V squares[2] = {};
  V cubes[2] = {};
  const auto relative = [&](int j) {
    const V bound = broadcast<Team>(3);
    const V value = removed[j] * Team::rough_inverse_root(variance[j] + smallest_normal<Real>);
    return variance[j] > 0 ? greater(lesser(value, bound), -bound) : V{};
  };
  V before = relative(0);
  for (int j = 1 + Team::rank(); j < program.points; j += Team::size) {
    const V value = relative(j);
    const V step = value - (Team::size == 1 ? before : relative(j - 1));
    before = value;
    count += variance[j] > 0 ? broadcast<Team>(1) : V{};
    squares[0] += value * value;
    cubes[0] += value * value * value;
    squares[1] += step * step;
    cubes[1] += step * step * step;
  }
  count = Team::sum(count) + 1;
  const auto excess = [&](int k, Real variance_of_one, Real least) {
    const V square = Team::sum(squares[k]) / count + epsilon<Real>;
    const V skewness = magnitude(Team::sum(cubes[k])) / (count * square * Team::root(square));
    const V chance = Team::root(variance_of_one * program.noise.widening / count);
    const Real deviations = program.noise.confirmed ? Real{4} : Real{3.1};
    return skewness / greater(deviations * chance, broadcast<Team>(least));
  };
  // A few counts are skewed too, but their steps are not.
  const V of_values = program.noise.follows_level ? V{} : excess(0, 6, Real{0.45});
  return greater(of_values, excess(1, Real{4.5}, Real{0.3}));
}

/// Close teeth have harmonics that fill the top of the band as noise does, but in step with the
/// square of what was kept. Returns that correlation over the most that harmless filtering shows.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP V harmonics_in_removed(int points, const V* measured, const V* variance,
                                      const V* removed, V belief, V* squared_bends) {
  constexpr Real harmful_correlation = 0.55;
  constexpr Real deviations = 4.5;
  const auto kept = [&](int j) { return measured[j] - removed[j] * belief; };
  for (int j = 1 + Team::rank(); j + 1 < points; j += Team::size) {
    const V bend = 2 * kept(j) - (kept(j - 1) + kept(j + 1));
    squared_bends[j] = bend * bend;
  }
  Team::sync();
  V overlap{};
  V of_harmonic{};
  V of_removed{};
  V noise{};
  V noise_on_harmonic{};
  for (int j = 2 + Team::rank(); j + 2 < points; j += Team::size) {
    const V harmonic = 2 * squared_bends[j] - (squared_bends[j - 1] + squared_bends[j + 1]);
    overlap += harmonic * removed[j];
    of_harmonic += harmonic * harmonic;
    of_removed += removed[j] * removed[j];
    noise += variance[j];
    noise_on_harmonic += harmonic * harmonic * variance[j];
  }
  // Where the noise is all at the lines, few points count, and chance correlates them well.
  const V chance = Team::sum(noise_on_harmonic) / (Team::sum(noise) + smallest_normal<Real>);
  const V limit = greater(Team::root(Team::sum(of_harmonic)) * harmful_correlation,
                          Team::root(chance) * deviations);
  // A smooth curve's bends are rounding.
  return magnitude(Team::sum(overlap)) /
         ((limit + epsilon<Real>)*Team::root(Team::sum(of_removed)) + smallest_normal<Real>);
}

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void judge(const Program<Real>& program, V belief, State<V>& state) {
  Noise<V>& noise = state.noise;
  const V shape = greater(state.mean_shape, broadcast<Team>(smallest_normal<Real>));
  const V transformed = noise.level / shape * program.resampling_loss;
  state.scale = program.noise.given ? state.gauge.scale : lesser(state.gauge.scale, transformed);
  const auto no_noise = noise.rung == static_cast<Real>(program.rung_count);
  const auto filters = belief > 0 && state.scale > 0 && !no_noise;
  // A derivative of half the noise would be of no use.
  state.belief = filters ? (program.derivative > 0 ? broadcast<Team>(1) : belief) : V{};
  noise.rung = filters ? noise.rung : broadcast<Team>(static_cast<Real>(program.rung_count));
  noise.cutoff = filters ? noise.cutoff : broadcast<Team>(static_cast<Real>(program.bins - 1));
}

}  // namespace entrospec::kernels
