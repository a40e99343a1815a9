// A spectrum is filtered on a scale of -1 to 1, so that no square overflows.
#pragma once

#include "core/arithmetic.hpp"

namespace entrospec::kernels {

/// y = centre + half_range * (the values that are filtered).
template <class V>
struct Scaling {
  V centre, half_range;
};

/// A half range of 0 marks a constant spectrum.
template <class Real, class V>
ENTROSPEC_INLINE Scaling<V> scaling_between(V low, V high) {
  const V half_range = high / 2 - low / 2;
  return {high / 2 + low / 2, half_range >= 4 * smallest_normal<Real> ? half_range : V{}};
}

template <class V>
ENTROSPEC_INLINE V inverse_range(const Scaling<V>& scaling) {
  return scaling.half_range > 0 ? 1 / scaling.half_range : V{};
}

template <class Team, class V = ValueOf<Team>>
ENTROSPEC_STEP void normalise(const V* y, int points, const Scaling<V>& scaling, V* normalised) {
  // With a factor 4, since the inverse of a range near the largest number would be flushed to 0.
  const V inverse = scaling.half_range > 0 ? 4 / scaling.half_range : V{};
  const V centre = scaling.centre;
  for (int j = Team::rank(); j < points; j += Team::size) {
    normalised[j] = (y[j] - centre) * inverse / 4;
  }
  Team::sync();
}

}  // namespace entrospec::kernels
