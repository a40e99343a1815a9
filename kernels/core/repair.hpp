// Gaps and spikes. Few spectra have them, so these steps take one spectrum at a time: the team's
// Value must be its Real.
#pragma once

#include "core/arithmetic.hpp"

namespace entrospec::kernels {

inline constexpr int min_finite_points = 8;
/// A spike is this many times the spectrum's mean step, and many times the steps at its feet.
/// The wings of a real line fail the second test.
inline constexpr int spike_over_mean_step = 12;
inline constexpr int spike_over_feet = 8;
/// Among sparse counts, it is also more counts than chance would put in one channel.
inline constexpr int spike_over_count = 6;

template <class Real>
ENTROSPEC_INLINE bool is_finite(Real x) {
  return magnitude(x) <= largest<Real>;
}

template <class Real>
struct Anchor {
  Real position, value;
};

/// The mean of up to `reach` finite points from `first` on, going in `direction`.
template <class Team, class Real = RealOf<Team>>
ENTROSPEC_STEP Anchor<Real> anchor(const Real* y, int points, int first, int direction, int reach) {
  int count = 0;
  Real mean = 0;
  for (int j = first; count < reach && j >= 0 && j < points && is_finite(y[j]); j += direction) {
    mean += (y[j] - mean) / static_cast<Real>(++count);
  }
  return {static_cast<Real>(first) + static_cast<Real>(direction * (count - 1)) / 2, mean};
}

/// Copies `y` to `filled`, with a straight line across each gap. Returns the number of gap points.
template <class Team, class Real = RealOf<Team>>
ENTROSPEC_STEP int fill_gaps(const Real* y, int points, Real* filled) {
  Real gaps = 0;
  for (int j = Team::rank(); j < points; j += Team::size) {
    if (is_finite(y[j])) {
      filled[j] = y[j];
      continue;
    }
    gaps += 1;
    if (j > 0 && !is_finite(y[j - 1])) continue;
    int end = j;
    while (end < points && !is_finite(y[end])) ++end;
    // One noisy neighbour would tilt the whole of a long gap.
    const int reach = lesser(1 + (end - j) / 4, 8);
    Anchor<Real> left = anchor<Team>(y, points, j - 1, -1, reach);
    Anchor<Real> right = anchor<Team>(y, points, end, 1, reach);
    if (j == 0) left.value = right.value;
    if (end == points) right.value = left.value;
    const Real slope = (right.value - left.value) / (right.position - left.position);
    for (int i = j; i < end; ++i) {
      filled[i] = left.value + slope * (static_cast<Real>(i) - left.position);
    }
  }
  Team::sync();
  return static_cast<int>(Team::sum(gaps));
}

/// What a spike is measured against.
template <class Real>
struct Unrest {
  Real total_steps;
  /// The least that a spike must rise, where the values are a few counts.
  Real least_height;
};

template <class Team, class Real = RealOf<Team>>
ENTROSPEC_STEP Unrest<Real> unrest_of(const Real* y, int points) {
  Real total = 0;
  Real finest = largest<Real>;
  Real moves = 0;
  for (int j = 1 + Team::rank(); j < points; j += Team::size) {
    const Real step = magnitude(y[j] - y[j - 1]);
    total += step;
    finest = step > 0 ? lesser(finest, step) : finest;
    moves += step > 0 ? 1 : 0;
  }
  finest = Team::min(finest);
  moves = Team::sum(moves);
  // One spike on a flat line is not a count, unless it is 1 high.
  const bool counts = (finest == 1 || moves > 2) && 4 * moves < 3 * static_cast<Real>(points);
  return {Team::sum(total), counts ? spike_over_count * finest : 0};
}

template <class Team, class Real = RealOf<Team>>
ENTROSPEC_STEP bool is_spike(const Real* y, int points, int first, int width,
                             const Unrest<Real>& unrest) {
  const int last = first + width - 1;
  if (first < 0 || last >= points) return false;
  // At an end of the spectrum, the other side stands in for the missing one.
  const int left = first >= 1 ? first - 1 : last + 1;
  const int right = last + 1 < points ? last + 1 : first - 1;
  const Real sign = y[first] > y[left] ? 1 : -1;  // A dead channel is a spike downwards.
  const Real base = greater(sign * y[left], sign * y[right]);
  const Real height = greater(sign * y[first], sign * y[last]) - base;
  const Real others = unrest.total_steps - (left == right ? height : 2 * height);
  const Real least = spike_over_mean_step * greater(others, Real{0}) / static_cast<Real>(points);
  const Real lower = lesser(sign * y[first], sign * y[last]) - base;
  if (height <= greater(least, unrest.least_height) || lower <= least / 2) return false;
  const int outer_left = first >= 2 ? first - 2 : last + 2;
  const int outer_right = last + 2 < points ? last + 2 : first - 2;
  const Real feet =
      greater(magnitude(y[left] - y[outer_left]), magnitude(y[right] - y[outer_right]));
  return lower > spike_over_feet * feet && height > 2 * magnitude(y[left] - y[right]);
}

/// Copies `y` to `marked`, with NaN for each spike. Returns the number of spikes.
template <class Team, class Real = RealOf<Team>>
ENTROSPEC_STEP int mark_spikes(const Real* y, int points, Real* marked) {
  const Unrest<Real> unrest = unrest_of<Team>(y, points);
  Real spikes = 0;
  for (int j = Team::rank(); j < points; j += Team::size) {
    marked[j] = y[j];
    // A shortcut past most points of sparse counts. A pair at an end has no step of its own.
    const bool inside = j > 0 && j + 1 < points;
    if (inside && magnitude(y[j] - y[j - 1]) + magnitude(y[j] - y[j + 1]) < unrest.least_height / 2)
      continue;
    const bool ends_pair = is_spike<Team>(y, points, j - 1, 2, unrest);
    const bool starts = !ends_pair && (is_spike<Team>(y, points, j, 1, unrest) ||
                                       is_spike<Team>(y, points, j, 2, unrest));
    if (starts) spikes += 1;
    if (starts || ends_pair) marked[j] = not_a_number<Real>;
  }
  Team::sync();
  return static_cast<int>(Team::sum(spikes));
}

}  // namespace entrospec::kernels
