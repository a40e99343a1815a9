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
/// A glitch is this many times as far off the curve as its neighbours, which is 22 times the noise.
inline constexpr int glitch_over_roughness = 20;
/// A spike is this many times as high as a line that the batch has there. Spectra differ in their
/// brightness, and a cosmic ray seldom hits a line.
inline constexpr int spike_over_shared = 8;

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
  /// No spike is higher than the first, and none rises from its foot by less than the second.
  Real largest_step, least_rise;
};

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP Unrest<V> unrest_of(const V* y, int points) {
  V total{};
  V finest = broadcast<Team>(largest<Real>);
  V moves{};
  V steepest{};
  for (int j = 1 + Team::rank(); j < points; j += Team::size) {
    const V step = magnitude(y[j] - y[j - 1]);
    total += step;
    steepest = greater(steepest, step);
    finest = step > 0 ? lesser(finest, step) : finest;
    moves += step > 0 ? broadcast<Team>(1) : V{};
  }
  finest = Team::min(finest);
  moves = Team::sum(moves);
  // One spike on a flat line is not a count, unless it is 1 high.
  const auto counts = (finest == 1 || moves > 2) && 4 * moves < 3 * static_cast<Real>(points);
  total = Team::sum(total);
  steepest = Team::max(steepest);
  // Half of the least height that `is_spike` takes, less a margin for rounding.
  const V least_rise =
      (total - 2 * steepest) * (Real{0.499} * spike_over_mean_step / static_cast<Real>(points));
  return {total, counts ? spike_over_count * finest : V{}, steepest, least_rise};
}

template <class Team, class Row, class Real = RealOf<Team>>
ENTROSPEC_STEP bool is_spike(Row y, int points, int first, int width, const Unrest<Real>& unrest) {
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

/// How far point j stands above those two to either side.
template <class Real>
ENTROSPEC_INLINE Real height_at(const Real* y, int points, int j) {
  return y[j] - (y[j >= 2 ? j - 2 : j + 2] + y[j + 2 < points ? j + 2 : j - 2]) / 2;
}

/// A spike that the slope of a steep spectrum hides from `is_spike`: one point far off a curve that
/// is smooth without it, and whose other points nearby are far less so.
template <class Real>
ENTROSPEC_INLINE bool is_glitch(const Real* y, int points, int j) {
  constexpr int reach = 12;
  if (j < 3 || j + 3 >= points) return false;
  const auto off_cubic = [y](int i) {
    return magnitude(y[i] - (4 * (y[i - 1] + y[i + 1]) - (y[i - 2] + y[i + 2])) / 6);
  };
  const auto pair = [&](int k) { return y[j - k] + y[j + k]; };
  // Both are 0 for a parabola through the six points beside it. The wings of a line are not.
  const Real even = (5 * pair(1) - 8 * pair(2) + 3 * pair(3)) / 10;
  const Real odd =
      (5 * (y[j + 1] - y[j - 1]) - 4 * (y[j + 2] - y[j - 2]) + (y[j + 3] - y[j - 3])) / 9;
  const Real height = off_cubic(j);
  if (height <= spike_over_mean_step * (magnitude(even) + magnitude(odd))) return false;
  Real around = 0;
  int count = 0;
  for (int i = greater(j - reach, 2); i <= lesser(j + reach, points - 3); ++i) {
    if (magnitude(i - j) < 3) continue;
    around += off_cubic(i);
    ++count;
  }
  return around > 0 && height * static_cast<Real>(count) > glitch_over_roughness * around;
}

/// Adds glitches to the spikes that `marked` has, and takes back those that the batch shares, which
/// are lines. `shared` is NoiseLaw::shared_heights. Returns the number of spikes.
template <class Team, class Real = RealOf<Team>>
ENTROSPEC_STEP int revise_spikes(const Real* y, int points, const Real* shared, Real* marked) {
  const Real least_height = unrest_of<Team>(y, points).least_height;
  for (int j = Team::rank(); j < points; j += Team::size) {
    const Real height = height_at(y, points, j);
    if (magnitude(height) > least_height && is_glitch(y, points, j)) marked[j] = not_a_number<Real>;
    if (shared != nullptr && height * shared[j] > 0 &&
        magnitude(height) < spike_over_shared * magnitude(shared[j]))
      marked[j] = y[j];
  }
  Team::sync();
  Real spikes = 0;
  for (int j = Team::rank(); j < points; j += Team::size)
    spikes += !is_finite(marked[j]) && (j == 0 || is_finite(marked[j - 1])) ? 1 : 0;
  return static_cast<int>(Team::sum(spikes));
}

/// Copies `y` to `marked`, with NaN for each spike. Returns the number of spikes.
template <class Team, class Real = RealOf<Team>>
ENTROSPEC_STEP int mark_spikes(const Real* y, int points, Real* marked) {
  const Unrest<Real> unrest = unrest_of<Team>(y, points);
  const Real least_steps = greater(unrest.least_height / 2, unrest.least_rise);
  Real spikes = 0;
  for (int j = Team::rank(); j < points; j += Team::size) {
    marked[j] = y[j];
    // A shortcut past most points. A pair at an end has no step of its own.
    const bool inside = j > 0 && j + 1 < points;
    if (inside && magnitude(y[j] - y[j - 1]) + magnitude(y[j] - y[j + 1]) < least_steps) continue;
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
