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

/// Whether sums over a spectrum can be taken before it is normalised, with no overflow and no loss
/// of digits. False for NaN.
template <class Real, class V>
ENTROSPEC_INLINE auto is_ordinary_range(V half_range) {
  constexpr Real room = epsilon<Real> * epsilon<Real>;
  return half_range > smallest_normal<Real> / room && half_range < largest<Real> * room;
}

template <class V>
ENTROSPEC_INLINE V inverse_range(const Scaling<V>& scaling) {
  return scaling.half_range > 0 ? 1 / scaling.half_range : V{};
}

/// Gives `excess` times a normalised value, since the plain inverse of a range near the largest
/// number would be flushed to 0.
template <class V>
struct Normaliser {
  static constexpr int excess = 4;
  V centre, inverse;

  ENTROSPEC_INLINE explicit Normaliser(const Scaling<V>& scaling)
      : centre(scaling.centre),
        inverse(scaling.half_range > 0 ? excess / scaling.half_range : V{}) {}
  ENTROSPEC_INLINE V operator()(V y) const { return (y - centre) * inverse; }
};

template <class Team, class V = ValueOf<Team>>
ENTROSPEC_STEP void normalise(const V* y, int points, const Scaling<V>& scaling, V* normalised) {
  const Normaliser<V> in_excess(scaling);
  for_each_value<Team>(y, 0, points, [&](int j, V value) ENTROSPEC_INLINE_LAMBDA {
    normalised[j] = in_excess(value) * (RealOf<Team>{1} / in_excess.excess);
  });
  Team::sync();
}

}  // namespace entrospec::kernels
