// Whether a spectrum's noise can be told from its signal.
#pragma once

#include "noise/typical.hpp"

namespace entrospec::kernels {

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

/// A spectrum that shows this many times the batch's variance may owe that to its own structure.
inline constexpr double most_confirmed_excess = 2;

/// Whether the batch's plain noise speaks for this spectrum.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_INLINE auto is_confirmed(const NoiseLaw<Real>& law, const State<V>& state) {
  const V most = law.shared_unit > 0
                     ? batch_scale(law, state.scaling) * static_cast<Real>(most_confirmed_excess)
                     : broadcast<Team>(largest<Real>);
  return state.estimate.scale < (law.confirmed ? most : V{});
}

/// Each limit has a part that holds for any length, and one for the chance of a short spectrum.
/// They were set on the shapes of bench/hard_spectra.py, to least harm at least loss. Together they
/// stop under one in 1000 spectra with plain noise, as bench/false_alarms.py counts.
namespace limits {
inline constexpr double usual_evenness = 0.665, unevenness = 0.11, unevenness_by_chance = 0.05;
inline constexpr double peakedness = 0.5, peakedness_by_chance = 0.8, cells_for_peakedness = 100;
inline constexpr double contrast = 8, contrast_by_chance = 28;
inline constexpr double tilt = 2.2, tilt_by_chance = 2.2;
/// Above the cutoff, in a spectrum alone and in one whose batch shows plain noise.
inline constexpr double least_bins = 5.5, least_confirmed_bins = 2.5;
/// Of what was removed: the skewness of its values and of its steps, and how many standard
/// deviations of chance they may have besides.
inline constexpr double value_skew = 0.45, step_skew = 0.3, excess_skew_of_derivative = 2.5;
inline constexpr double skew_deviations = 3.1, confirmed_skew_deviations = 4;
/// Its correlation with the harmonics of what was kept, and the same for chance.
inline constexpr double harmonic_correlation = 0.55, harmonic_deviations = 4.5;
/// Over the noise: the mean square of what a named method removes, and the square at one point.
inline constexpr double removed_power = 2, removed_point = 64;
}  // namespace limits

/// How far the quiet cells are from what noise gives; at 1 the spectrum is ambiguous.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP V ambiguity_of(const Program<Real>& program, const Complex<V>* r,
                              const State<V>& state) {
  const NoiseEstimate<V>& estimate = state.estimate;
  const V chance = 1 / Team::root(estimate.cells + Real{0.5});
  const V overstated =
      state.noise.unbounded_level / (estimate.scale * state.mean_shape + smallest_normal<Real>);
  const V contrast =
      line_contrast<Team>(program, r, state.noise) / greater(overstated, broadcast<Team>(1));
  const V bins_of_noise =
      greater(static_cast<Real>(program.bins - 1) - state.noise.cutoff, broadcast<Team>(1));
  const auto confirmed = is_confirmed<Team>(program.noise, state);
  const V signs[] = {
      // Cusps and sharp lines are in a few points.
      (Real{limits::usual_evenness} - estimate.evenness) /
          (Real{limits::unevenness} + chance * Real{limits::unevenness_by_chance}),
      // Fringes are in a few bands, and a comb is in a few coefficients.
      (estimate.peakedness - 1) /
          (Real{limits::peakedness} + chance * Real{limits::peakedness_by_chance} +
           estimate.cells / Real{limits::cells_for_peakedness}),
      (contrast - 1) /
          (Real{limits::contrast} +
           Real{limits::contrast_by_chance} / Team::One::root(static_cast<Real>(program.points))),
      // Signal still falls at the top of the band.
      (estimate.tilt - 1) / (Real{limits::tilt} + chance * Real{limits::tilt_by_chance}),
      // The rest of the spectrum is far louder than its few quiet cells.
      (overstated - 1) / (estimate.cells * estimate.share * (1 + estimate.cells / 10) + Real{0.5}),
      // There is little band in which to see noise, and few cells.
      has_many_quiet_cells(estimate)
          ? V{}
          : (confirmed ? broadcast<Team>(Real{limits::least_confirmed_bins})
                       : broadcast<Team>(Real{limits::least_bins})) /
                bins_of_noise};
  V sum{};
  for (const V& sign : signs) sum += sign > 0 ? sign * sign : V{};
  return confirmed ? Team::root(sum) / 2 : Team::root(sum);
}

/// Taking off half of what seems to be noise does no harm even if three quarters of it is signal.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP V share_to_remove(const Program<Real>& program, const Complex<V>* r,
                                 const State<V>& state) {
  return unit_ramp<Team>(2 - 2 * ambiguity_of<Team>(program, r, state));
}

/// A spectrum that may be ambiguous, or whose batch shares fine structure, takes the batch's noise
/// for its own, unless it shows less than that or far more. Returns 1 where it does.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP V borrow_batch_noise(const Program<Real>& program, V share, State<V>& state) {
  const V shared = batch_scale(program.noise, state.scaling);
  V& own = state.estimate.scale;
  const auto borrows = state.trusted == 0 && share * program.noise.unshared < 1 &&
                       own > shared * Real{0.5} && own < shared * 12;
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
    const Real deviations = program.noise.confirmed ? Real{limits::confirmed_skew_deviations}
                                                    : Real{limits::skew_deviations};
    return skewness / greater(deviations * chance, broadcast<Team>(least));
  };
  // A few counts are skewed too, but their steps are not.
  const V of_values = program.noise.follows_level ? V{} : excess(0, 6, Real{limits::value_skew});
  return greater(of_values, excess(1, Real{4.5}, Real{limits::step_skew}));
}

/// Close teeth have harmonics that fill the top of the band as noise does, but in step with the
/// square of what was kept. Returns that correlation over the most that harmless filtering shows.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP V harmonics_in_removed(int points, const V* measured, const V* variance,
                                      const V* removed, V share, V* squared_bends) {
  const auto kept = [&](int j) { return measured[j] - removed[j] * share; };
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
  const V limit = greater(Team::root(Team::sum(of_harmonic)) * Real{limits::harmonic_correlation},
                          Team::root(chance) * Real{limits::harmonic_deviations});
  // A smooth curve's bends are rounding.
  return magnitude(Team::sum(overlap)) /
         ((limit + epsilon<Real>)*Team::root(Team::sum(of_removed)) + smallest_normal<Real>);
}

/// A derivative of half the noise would be of no use, and half of a named method is not that
/// method.
template <class Real>
ENTROSPEC_INLINE bool is_all_or_nothing(const Program<Real>& program) {
  return program.derivative > 0 || program.has_named_method;
}

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void keep_what_passes_through(const Program<Real>& program, const State<V>& state,
                                             V* removed) {
  if (!Team::any(state.removed_share == 0)) return;
  for (int j = Team::rank(); j < program.points; j += Team::size)
    removed[j] = state.removed_share > 0 ? removed[j] : V{};
  Team::sync();
}

/// For a method that has no guard. From twice the noise's power on, its result is worse than its
/// input.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void pass_through_if_over_bound(const Program<Real>& program,
                                               const GuardRows<V>& own, State<V>& state) {
  V total{};
  V count{};
  V loudest{};
  for (int j = Team::rank(); j < program.points; j += Team::size) {
    const V relative =
        own.variance[j] > 0 ? own.removed[j] * own.removed[j] / own.variance[j] : V{};
    total += relative;
    count += own.variance[j] > 0 ? broadcast<Team>(1) : V{};
    loudest = greater(loudest, relative);
  }
  const V most = Team::sum(count) * Real{limits::removed_power};
  const auto is_mild = Team::max(loudest) < Real{limits::removed_point};
  state.removed_share = Team::sum(total) <= most && is_mild ? state.removed_share : V{};
  keep_what_passes_through<Team>(program, state, own.removed);
}

/// Lowers the share that is removed, where what the guard left does not look like noise.
template <class Team, class Mask, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void judge_removed(const Program<Real>& program, const Rows<V, Real>& rows,
                                  Mask is_judged, State<V>& state) {
  const GuardRows<V> own = rows.guard();
  const V skew = skew_of_removed<Team>(program, own.variance, own.removed);
  const V harmonics = harmonics_in_removed<Team>(program.points, rows.included, own.variance,
                                                 own.removed, state.removed_share, own.scratch);
  // A derivative is filtered fully or not at all, and a detector's own pattern skews a little.
  const V whole =
      skew < Real{limits::excess_skew_of_derivative} && harmonics < 1 ? broadcast<Team>(1) : V{};
  const V part = unit_ramp<Team>(lesser(4 - 3 * skew, 6 - 6 * harmonics));
  state.removed_share *=
      is_judged ? (is_all_or_nothing(program) ? whole : part) : broadcast<Team>(1);
  keep_what_passes_through<Team>(program, state, own.removed);
}

/// Sets the share that is removed, and the scale of the noise for the guard.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void judge(const Program<Real>& program, V share, State<V>& state) {
  Noise<V>& noise = state.noise;
  const V shape = greater(state.mean_shape, broadcast<Team>(smallest_normal<Real>));
  const V transformed = noise.level / shape * program.resampling_loss;
  state.scale =
      program.noise.given ? state.estimate.scale : lesser(state.estimate.scale, transformed);
  const auto no_noise = noise.cutoff_index == static_cast<Real>(program.cutoff_count);
  const auto filters = share > 0 && state.scale > 0 && !no_noise;
  state.removed_share = filters ? (is_all_or_nothing(program) ? broadcast<Team>(1) : share) : V{};
  noise.cutoff_index =
      filters ? noise.cutoff_index : broadcast<Team>(static_cast<Real>(program.cutoff_count));
  noise.cutoff = filters ? noise.cutoff : broadcast<Team>(static_cast<Real>(program.bins - 1));
}

}  // namespace entrospec::kernels
