// The running average of the candidates, with weights exp(-risk / temperature).
#pragma once

#include "fourier/ends.hpp"

namespace entrospec::kernels {

/// A candidate this many temperatures behind the best has no weight at all.
inline constexpr int weightless_gap = 12;
/// Nor does one this far behind (weight 0.7%) lower the order up to which the data are kept.
inline constexpr int inexact_gap = 5;

/// exp(-gap), to 1e-6, in operations that every Value has.
template <class Real, class V>
ENTROSPEC_INLINE V weight_for_gap(V gap) {
  const V x = gap * (Real{-1} / 64);
  V result = 1 + x * (1 + x * (Real{0.5} + x * (Real{1} / 6 + x * (Real{1} / 24 + x / 120))));
  for (int squaring = 0; squaring < 6; ++squaring) result *= result;
  return gap < Real{weightless_gap} ? result : V{};
}

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
struct Average {
  Complex<V>* band;  ///< Indices 1 to horizon - 1, without the ends.
  V* risks;          ///< Of each candidate, in temperatures.
  int horizon;
  PerEnd<V> ends{};
  V best = broadcast<Team>(largest<Real>);
  V total{};

  ENTROSPEC_STEP void clear() {
    for (int n = Team::rank(); n < horizon; n += Team::size) band[n] = {V{}, V{}};
    Team::sync();
  }

  ENTROSPEC_INLINE void skip(int index) {
    if (Team::rank() == 0) risks[index] = broadcast<Team>(largest<Real>);
  }

  /// `coefficient(n)` gives the candidate. A risk that is not finite rules it out.
  template <class Coefficients>
  ENTROSPEC_STEP void offer(int index, V risk, const PerEnd<V>& its_ends,
                            Coefficients coefficient) {
    const auto valid = magnitude(risk) < largest<Real> / 4;
    risk = valid ? risk : broadcast<Team>(largest<Real>);
    publish<Team>(risks[index], risk);
    const V one = broadcast<Team>(1);
    const V lesser_weight = weight_for_gap<Real>(magnitude(risk - best));
    const V keep = risk < best ? lesser_weight : one;
    const V add = valid ? (risk < best ? one : lesser_weight) : V{};
    if (!Team::any(add > 0)) return;
    best = lesser(best, risk);
    total = total * keep + add;
    ends = add_scaled(add_scaled(PerEnd<V>{}, ends, keep), its_ends, add);
    Complex<V>* const sum = band;
    for (int n = 1 + Team::rank(), end = horizon; n < end; n += Team::size) {
      const Complex<V> offered =
          Team::count == 1 ? coefficient(n) : only_where(add > 0, coefficient(n));
      sum[n] = {sum[n].re * keep + offered.re * add, sum[n].im * keep + offered.im * add};
    }
    Team::sync();
  }

  /// Divides by the total weight. Returns the lowest order that has weight, or -1 if none has.
  ENTROSPEC_STEP V finish(const Candidate<Real>* candidates, int count) {
    const V inverse = total > 0 ? 1 / total : V{};
    ends = add_scaled(PerEnd<V>{}, ends, inverse);
    for (int n = 1 + Team::rank(); n < horizon; n += Team::size) band[n] = scaled(band[n], inverse);
    Team::sync();
    V order = broadcast<Team>(largest<Real>);
    for (int i = Team::rank(); i < count; i += Team::size) {
      const V its_order = broadcast<Team>(static_cast<Real>(candidates[i].order));
      order = risks[i] - best < Real{inexact_gap} ? lesser(order, its_order) : order;
    }
    order = Team::min(order);
    return total > 0 ? order : broadcast<Team>(-1);
  }
};

}  // namespace entrospec::kernels
