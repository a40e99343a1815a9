// Around the guard: what the filter removed, and the result once the guard has had its say.
#pragma once

#include "fourier/synthesis.hpp"
#include "noise/variance.hpp"

namespace entrospec::kernels {

/// The filtered spectrum itself, normalised, also in a run that gives a derivative.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_INLINE V filtered_point(const Program<Real>& program, const Rows<V, Real>& rows, int j) {
  if (program.derivative == 0)
    return resampled<Team>(program.terms[0].to_points, rows.samples[0], j);
  return program.term_count == 2 ? resampled<Team>(program.terms[1].to_points, rows.samples[1], j)
                                 : resampled<Team>(program.terms[2].to_points, rows.samples[2], j);
}

/// Sets GuardRows::removed and its variance, which is 0 wherever the input must come back as it
/// was.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void find_removed(const Program<Real>& program, const Rows<V, Real>& rows,
                                 const State<V>& state) {
  V* const removed = rows.guard().removed;
  const VarianceShape<Team> shape(program.noise, state.scaling);
  const V inverse = inverse_range(state.scaling);
  V* const variance = rows.guard().variance;
  const V scale = state.scale;
  const auto filters = state.removed_share > 0 && state.order >= 0;
  const auto take = [&](int j, V filtered,
                        const Exclusions<Team>& exclusions) ENTROSPEC_INLINE_LAMBDA {
    const auto open = filters && exclusions.has_noise(j) > 0;
    const V own = removed[j] = open ? rows.included[j] - filtered : V{};
    // Bernstein's bound: a few counts stray further upwards than Gaussian noise would.
    const V level = exclusions.level(filtered + greater(own, V{}) * (Real{1} / 3), inverse, j);
    variance[j] = open ? shape.at(j, level) * scale : V{};
  };
  const bool is_plain = program.derivative == 0 &&
                        program.terms[0].to_points.row_starts == nullptr &&
                        !has_exclusions<Team>(state);
  if (is_plain && has_even_shape<Team>(program, state) && !in_any_lane<Team>(!filters)) {
    for_each_value<Team>(rows.samples[0], 0, program.points,
                         [&](int j, V filtered) ENTROSPEC_INLINE_LAMBDA {
                           removed[j] = rows.included[j] - filtered;
                           variance[j] = scale;
                         });
  } else if (is_plain) {
    for_each_value<Team>(rows.samples[0], 0, program.points,
                         [&](int j, V filtered) ENTROSPEC_INLINE_LAMBDA { take(j, filtered, {}); });
  } else {
    const Exclusions<Team> exclusions(rows, state);
    ENTROSPEC_ROLLED
    for (int j = Team::rank(); j < program.points; j += Team::size)
      take(j, filtered_point<Team>(program, rows, j), exclusions);
  }
  Team::sync();
}

/// Keeps the area of a result that more than the Fourier stage has made.
template <class V>
struct AreaCheck {
  /// The sum of what is removed, over that of its variance.
  V excess_area;
  /// How far what is removed exceeds the noise, in standard deviations.
  V score;
};

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP AreaCheck<V> check_area(const Program<Real>& program, const V* variance,
                                       const V* removed, V share) {
  V area{};
  V weight{};
  V excess{};
  V count{};
  for (int j = Team::rank(); j < program.points; j += Team::size) {
    const V own = removed[j] * share;
    area += own;
    weight += variance[j];
    excess += variance[j] > 0 ? own * own / variance[j] - 1 : V{};
    count += variance[j] > 0 ? broadcast<Team>(1) : V{};
  }
  weight = Team::sum(weight);
  area = Team::sum(area);
  return {weight > 0 ? area / weight : V{},
          Team::sum(excess) / Team::root(2 * program.noise.widening * (Team::sum(count) + 1))};
}

/// Where `counts` holds, raises negative values to 0, and lowers the others to keep the area.
/// Only points with a variance change; all do if it is null. Returns above 0 where any had to.
template <class Team, class Mask, class V = ValueOf<Team>>
ENTROSPEC_STEP V keep_positive(int points, Mask counts, const V* variance, V* y) {
  const auto open = [&](int j) {
    return (variance != nullptr ? variance[j] : broadcast<Team>(1)) > 0;
  };
  V missing{};
  V positive{};
  for (int j = Team::rank(); j < points; j += Team::size) {
    missing -= counts ? lesser(y[j], V{}) : V{};
    positive += open(j) ? greater(y[j], V{}) : V{};
  }
  missing = Team::sum(missing);
  positive = Team::sum(positive);
  if (!Team::any(missing > 0)) return missing;
  const V factor = positive > missing ? 1 - missing / positive : V{};
  for (int j = Team::rank(); j < points; j += Team::size) {
    y[j] = missing > 0 && open(j) ? greater(y[j], V{}) * factor : y[j];
  }
  Team::sync();
  return missing;
}

/// The derivative is the Fourier stage's, plus the differences of all that the later stages added.
/// Near the top of the band the two would not cancel, so the result is then differenced whole.
template <class Team, class Mask, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void differentiate(const Program<Real>& program, const Rows<V, Real>& rows,
                                  const State<V>& state, Mask changed) {
  const GuardRows<V> own = rows.guard();
  const V* const removed = own.removed;
  const V range = state.scaling.half_range;
  const auto whole = state.removed_share == 0 || state.order < 0 ||
                     (changed && state.noise.cutoff * 2 >
                                     static_cast<Real>(greater(program.bins, program.points / 2)));
  const Exclusions<Team> exclusions(rows, state);
  V* const added = own.scratch;
  for (int j = Team::rank(); j < program.points; j += Team::size) {
    const V given_back = rows.included[j] - filtered_point<Team>(program, rows, j) - removed[j];
    // A gap has nothing to give back.
    const auto gives = changed && (exclusions.has_noise(j) > 0 || exclusions.value(j) != 0);
    const V since = exclusions.value(j) + (gives ? given_back * range : V{});
    added[j] = whole ? rows.input[j] - removed[j] * range : since;
  }
  Team::sync();
  const Resampling<Real>& matrix = program.differences;
  for (int j = Team::rank(); j < program.points; j += Team::size) {
    V sum = whole ? V{} : sum_of_terms<Team>(program, rows, j) * range;
    V unrest{};
    V differenced{};
    for (int k = matrix.row_starts[j]; k < matrix.row_starts[j + 1]; ++k) {
      differenced += (added[matrix.columns[k]] - added[j]) * matrix.weights[k];
      unrest += magnitude(rows.input[matrix.columns[k]] - rows.input[j]);
    }
    // One-sided differences magnify the noise a hundredfold more, so there only the error bars
    // have what came back.
    const bool is_centred = j >= difference_reach && j + difference_reach < program.points;
    sum += is_centred ? differenced : (whole ? differenced : V{});
    // Inside a flat run that was excluded, there is no slope at all.
    own.result[j] = unrest + exclusions.has_noise(j) > 0 ? sum : V{};
  }
  Team::sync();
}

/// Sets GuardRows::result. `changed` holds where more than the Fourier stage has
/// acted, so that only the area is still the input's own.
template <class Team, class Mask, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void assemble_result(const Program<Real>& program, const Rows<V, Real>& rows,
                                    State<V>& state, Mask changed) {
  const GuardRows<V> own = rows.guard();
  const V share = state.removed_share;
  changed = changed || share < 1;
  if (program.derivative > 0) {
    differentiate<Team>(program, rows, state, changed);
  } else {
    V excess_area{};
    if (Team::any(changed)) {
      const AreaCheck<V> check = check_area<Team>(program, own.variance, own.removed, share);
      excess_area = changed ? check.excess_area : V{};
      state.residual_score =
          changed ? lesser(check.score, state.residual_score) : state.residual_score;
    }
    // Each point gets that area back in step with its variance.
    const V range = state.scaling.half_range;
    Team::sync();
    for_each_value<Team>(
        rows.input, 0, program.points, [&](int j, V input) ENTROSPEC_INLINE_LAMBDA {
          own.result[j] = input - (own.removed[j] * share - excess_area * own.variance[j]) * range;
        });
    Team::sync();
    const auto counts = program.noise.follows_level ? state.lowest >= 0 : state.lowest == 0;
    if (!program.has_named_method && Team::any(counts))
      changed =
          keep_positive<Team>(program.points, counts, own.variance, own.result) > 0 || changed;
  }
  state.order = changed ? lesser(state.order, V{}) : state.order;
}

}  // namespace entrospec::kernels
