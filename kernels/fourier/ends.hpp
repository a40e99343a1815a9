// The internal end treatment: polynomials that carry the jumps between a spectrum's two ends,
// fitted where the coefficients hold nothing else but noise.
#pragma once

#include "core/program.hpp"

namespace entrospec::kernels {

/// With SearchSpace::band, the filtered spectrum.
template <class V>
struct Filtered {
  PerEnd<V> ends;
  V order;  ///< Negative where no candidate was valid.
};

/// The mean of t^2 over the points, with t = (j + 1/2) / length - 1/2.
template <class Real>
ENTROSPEC_INLINE Real mean_square_place(int length) {
  const auto points = static_cast<Real>(length);
  return (1 - 1 / (points * points)) / 12;
}

template <class V, class Real>
ENTROSPEC_INLINE Complex<V> minus_ends(const Complex<V>& r, const PerEnd<V>& c,
                                       const PerEnd<Real>& u) {
  return {r.re - c.slope * u.slope - c.quartic * u.quartic,
          r.im - c.value * u.value - c.cubic * u.cubic};
}

/// What `minus_ends` takes off.
template <class V, class Real>
ENTROSPEC_INLINE Complex<V> ends_at(const PerEnd<V>& c, const PerEnd<Real>& u) {
  return {c.slope * u.slope + c.quartic * u.quartic, c.value * u.value + c.cubic * u.cubic};
}

/// As `minus_ends`, where the cubic and quartic terms are known to be 0.
template <class V, class Real>
ENTROSPEC_INLINE Complex<V> minus_low_ends(const Complex<V>& r, const PerEnd<V>& c,
                                           const PerEnd<Real>& u) {
  return {r.re - c.slope * u.slope, r.im - c.value * u.value};
}

template <class V, class Real>
ENTROSPEC_INLINE void add_projection(PerEnd<V>& sums, const Complex<V>& r, const PerEnd<Real>& u) {
  sums = {sums.value + r.im * u.value, sums.slope + r.re * u.slope, sums.cubic + r.im * u.cubic,
          sums.quartic + r.re * u.quartic};
}

template <class Team, class V = ValueOf<Team>>
ENTROSPEC_INLINE PerEnd<V> team_sum(const PerEnd<V>& c) {
  return {Team::sum(c.value), Team::sum(c.slope), Team::sum(c.cubic), Team::sum(c.quartic)};
}

template <class V, class Factor>
ENTROSPEC_INLINE PerEnd<V> add_scaled(const PerEnd<V>& a, const PerEnd<V>& b, Factor factor) {
  return {a.value + b.value * factor, a.slope + b.slope * factor, a.cubic + b.cubic * factor,
          a.quartic + b.quartic * factor};
}

template <class V>
ENTROSPEC_INLINE V inner(const PerEnd<V>& a, const PerEnd<V>& b) {
  return a.value * b.value + a.slope * b.slope + a.cubic * b.cubic + a.quartic * b.quartic;
}

template <class V, class Real>
ENTROSPEC_INLINE PerEnd<V> multiply(const Symmetric<Real>& odd, const Symmetric<Real>& even,
                                    const PerEnd<V>& c) {
  return {c.value * odd.low + c.cubic * odd.cross, c.slope * even.low + c.quartic * even.cross,
          c.value * odd.cross + c.cubic * odd.high, c.slope * even.cross + c.quartic * even.high};
}

template <class V>
ENTROSPEC_INLINE PerEnd<V> up_to_degree(const PerEnd<V>& c, int degree) {
  return {degree >= 1 ? c.value : V{}, degree >= 2 ? c.slope : V{}, V{}, V{}};
}

}  // namespace entrospec::kernels
