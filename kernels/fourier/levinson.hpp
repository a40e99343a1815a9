// The paper's Toeplitz solve (Eq. 17), and the recursion that continues the coefficients.
// Throughout, a_0 = 1 is implied and not stored.
#pragma once

#include "core/arithmetic.hpp"

namespace entrospec::kernels {

/// sum_{k=1..terms} a_k x_{n-k}
template <class Team, class C = ComplexOf<Team>>
ENTROSPEC_INLINE C recursion_sum(const C* a, int terms, const C* x, int n) {
  // Oldest terms first, in two chains: only the last product waits for x_{n-1}.
  C sum{};
  C other{};
  int k = terms - Team::rank();
  ENTROSPEC_ROLLED
  for (; k > Team::size; k -= 2 * Team::size) {
    sum = add_product(sum, a[k], x[n - k]);
    other = add_product(other, a[k - Team::size], x[n - k + Team::size]);
  }
  if (k >= 1) sum = add_product(sum, a[k], x[n - k]);
  return team_sum<Team>(sum + other);
}

/// v_i += k conj(v_{last + first - i}) for first <= i <= last, in place.
template <class Team, class C = ComplexOf<Team>>
ENTROSPEC_INLINE void reflect(C* v, int first, int last, const C& k) {
  ENTROSPEC_ROLLED
  for (int i = first + Team::rank(), j = last - Team::rank(); i <= j;
       i += Team::size, j -= Team::size) {
    const C low = v[i];
    const C high = v[j];
    v[i] = add_product(low, k, conj(high));
    v[j] = add_product(high, k, conj(low));
  }
}

/// E after a step with the reflection coefficient k.
/// |k| >= 1 means the lifted spectrum is not positive: E is then NaN from here on.
template <class Team, class V = ValueOf<Team>>
ENTROSPEC_INLINE V error_after(V error, const Complex<V>& k) {
  const V kept = 1 - power(k);
  return kept > 0 ? error * kept : broadcast<Team>(not_a_number<RealOf<Team>>);
}

/// Raises the solution `a` to order m.
template <class Team, class V = ValueOf<Team>>
ENTROSPEC_INLINE void raise_order(Complex<V>* a, int m, const Complex<V>& k, V& error) {
  reflect<Team>(a, 1, m - 1, k);
  publish<Team>(a[m], k);
  error = error_after<Team>(error, k);
}

/// One step of Levinson's recursion on r_1..r_m. Before the first, `error` is R_0. A negative R_0
/// solves for the negated spectrum, which is how dips are treated.
template <class Team, class V = ValueOf<Team>>
ENTROSPEC_STEP void levinson_step(const Complex<V>* r, int m, Complex<V>* a, V& error) {
  const Complex<V> miss = r[m] + recursion_sum<Team>(a, m - 1, r, m);
  raise_order<Team>(a, m, scaled(miss, -1 / error), error);
}

/// x_n = -sum_k a_k x_{n-k} for first <= n < end.
template <class Team, class C = ComplexOf<Team>>
ENTROSPEC_STEP void extend(const C* a, int terms, C* x, int first, int end) {
  int n = first;
  // Four at a time: beyond a_3 their sums are independent, and share the loads of a.
  for (; terms >= 3 && n + 4 <= end; n += 4) {
    C s0{};
    C s1{};
    C s2{};
    C s3{};
    for (int k = terms - Team::rank(); k >= 4; k -= Team::size) {
      const C factor = a[k];
      const C* past = x + (n - k);
      s0 = subtract_product(s0, factor, past[0]);
      s1 = subtract_product(s1, factor, past[1]);
      s2 = subtract_product(s2, factor, past[2]);
      s3 = subtract_product(s3, factor, past[3]);
    }
    const auto complete = [a](const C& sum, const C& third, const C& second, const C& last) {
      return subtract_product(
          subtract_product(subtract_product(team_sum<Team>(sum), a[3], third), a[2], second), a[1],
          last);
    };
    s0 = complete(s0, x[n - 3], x[n - 2], x[n - 1]);
    s1 = complete(s1, x[n - 2], x[n - 1], s0);
    s2 = complete(s2, x[n - 1], s0, s1);
    s3 = complete(s3, s0, s1, s2);
    if (Team::rank() == 0) {
      x[n] = s0;
      x[n + 1] = s1;
      x[n + 2] = s2;
      x[n + 3] = s3;
    }
    Team::sync();
  }
  for (; n < end; ++n) publish<Team>(x[n], C{} - recursion_sum<Team>(a, terms, x, n));
}

/// A card has its own, which holds the recursion in registers.
template <class Team>
struct ExtendInMemory {
  ENTROSPEC_INLINE void operator()(const ComplexOf<Team>* a, int terms, ComplexOf<Team>* x,
                                   int first, int end) const {
    extend<Team>(a, terms, x, first, end);
  }
};

/// `extend`, but a tail that has decayed to rounding becomes exactly 0, which ends the work.
/// Returns the index from which every lane is 0; x is not written from there on.
template <class Team, class C = ComplexOf<Team>>
ENTROSPEC_STEP int extend_until_decayed(const C* a, int terms, C* x, int first, int end) {
  using Real = RealOf<Team>;
  const auto energy = [&](int stop) {
    ValueOf<Team> sum{};
    for (int n = stop - terms + Team::rank(); n < stop; n += Team::size) sum += power(x[n]);
    return Team::sum(sum);
  };
  const auto negligible = energy(first) * (epsilon<Real> * epsilon<Real> / 16);
  const int stride = greater(terms, 32);
  while (first < end) {
    const int stop = lesser(first + stride, end);
    extend<Team>(a, terms, x, first, stop);
    first = stop;
    const auto alive = energy(stop) > negligible;
    if (Team::any(!alive)) {
      for (int n = stop - terms + Team::rank(); n < stop; n += Team::size) {
        x[n] = only_where(alive, x[n]);
      }
      Team::sync();
    }
    if (!Team::any(alive)) break;
  }
  return first;
}

/// Continues x_1..x_order through the whole band of so many points. Samples of Eq. 19 hold its
/// coefficients beyond the Nyquist index too, as aliases. They are folded onto the tail only, so
/// that the kept coefficients stay exact.
template <class Team, class C = ComplexOf<Team>>
ENTROSPEC_STEP void extend_and_fold(const C* a, int order, C* x, int length) {
  const int end = extend_until_decayed<Team>(a, order, x, order + 1, length - order);
  for (int n = order + 1 + Team::rank(); 2 * n <= length; n += Team::size) {
    if (n >= end) x[n] = C{};
    if (length - n < end) x[n] = x[n] - conj(x[length - n]);
  }
  Team::sync();
}

/// Burg's variant: each k minimises the prediction error over R_{-order}..R_order, which draws the
/// poles towards the unit circle. Replaces x_1..x_order by the coefficients of that model.
/// `errors` holds 2 order + 1 values.
template <class Team, class V = ValueOf<Team>>
ENTROSPEC_STEP void burg(Complex<V>* x, int order, Complex<V>* a, Complex<V>* errors, V& error) {
  // The sequence is Hermitian, so the backward errors are the forward ones, mirrored.
  Complex<V>* forward = errors + order;
  for (int n = 1 + Team::rank(); n <= order; n += Team::size) {
    forward[n] = x[n];
    forward[-n] = conj(x[n]);
  }
  publish<Team>(forward[0], Complex<V>{error, V{}});
  for (int m = 1; m <= order; ++m) {
    Complex<V> overlap{};
    V norm{};
    for (int n = m - order + Team::rank(); n <= order; n += Team::size) {
      overlap = add_product(overlap, forward[n], forward[m - n]);
      norm += power(forward[n]);
    }
    const Complex<V> k = scaled(team_sum<Team>(overlap), -1 / Team::sum(norm));
    reflect<Team>(forward, m - order, order, k);
    publish<Team>(x[m], scaled(k, -error) - recursion_sum<Team>(a, m - 1, x, m));
    raise_order<Team>(a, m, k, error);
  }
}

}  // namespace entrospec::kernels
