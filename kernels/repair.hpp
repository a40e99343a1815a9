// Gaps and spikes. Few spectra have them, so these steps take one spectrum at a time: the team's
// Value must be its Real.
#pragma once

#include "values.hpp"

namespace entrospec::kernels {

inline constexpr int min_finite_points = 8;
/// A spike is this many times the spectrum's mean step, and many times the steps at its feet.
/// The wings of a real line fail the second test.
inline constexpr int spike_over_mean_step = 12;
inline constexpr int spike_over_feet = 8;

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

template <class Team, class Real = RealOf<Team>>
ENTROSPEC_STEP bool is_spike(const Real* y, int points, int first, int width, Real total_steps) {
  const int last = first + width - 1;
  if (first < 0 || last >= points) return false;
  // At an end of the spectrum, the other side stands in for the missing one.
  const int left = first >= 1 ? first - 1 : last + 1;
  const int right = last + 1 < points ? last + 1 : first - 1;
  const int outer_left = first >= 2 ? first - 2 : last + 2;
  const int outer_right = last + 2 < points ? last + 2 : first - 2;
  const Real base = greater(y[left], y[right]);
  const Real height = greater(y[first], y[last]) - base;
  const Real others = total_steps - (left == right ? height : 2 * height);
  const Real least = spike_over_mean_step * greater(others, Real{0}) / static_cast<Real>(points);
  const Real lower = lesser(y[first], y[last]) - base;
  if (height <= least || lower <= least / 2) return false;
  const Real feet =
      greater(magnitude(y[left] - y[outer_left]), magnitude(y[right] - y[outer_right]));
  return lower > spike_over_feet * feet && height > 2 * magnitude(y[left] - y[right]);
}

/// Copies `y` to `marked`, with NaN for each spike. Returns the number of spikes.
template <class Team, class Real = RealOf<Team>>
ENTROSPEC_STEP int mark_spikes(const Real* y, int points, Real total_steps, Real* marked) {
  Real spikes = 0;
  for (int j = Team::rank(); j < points; j += Team::size) {
    const bool ends_pair = is_spike<Team>(y, points, j - 1, 2, total_steps);
    const bool starts = !ends_pair && (is_spike<Team>(y, points, j, 1, total_steps) ||
                                       is_spike<Team>(y, points, j, 2, total_steps));
    if (starts) spikes += 1;
    marked[j] = starts || ends_pair ? not_a_number<Real> : y[j];
  }
  Team::sync();
  return static_cast<int>(Team::sum(spikes));
}

}  // namespace entrospec::kernels
