// The `poles` extension: a recursion fitted by ridge least squares, which is exact for complex
// Lorentzians of any phase. The normal equations square the condition number, so they may need
// doubles where the rest does not.
#pragma once

#include "core/program.hpp"

namespace entrospec::kernels {

/// For each row, over the noise power; and over the energy, which keeps noise-free data solvable.
inline constexpr double pole_ridge = 1.5, least_pole_ridge = 1e-13;

/// The lower triangle of a Hermitian matrix, by rows. One more has the right side's conjugate.
template <class W>
struct PoleSystem {
  Complex<W>* values;
  int terms;

  ENTROSPEC_INLINE static int size(int terms) { return terms * (terms + 3) / 2; }
  ENTROSPEC_INLINE Complex<W>* row(int i) const { return values + (i * (i + 1) >> 1); }
  ENTROSPEC_INLINE Complex<W>* right() const { return row(terms); }
};

/// Whether the ridge keeps the condition number within reach of float.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP auto is_well_conditioned(const Complex<V>* q, int order, int terms, V noise_power) {
  V energy{};
  for (int n = 1 + Team::rank(); n <= order; n += Team::size) energy += power(q[n]);
  return Team::sum(energy) <
         noise_power * static_cast<Real>(order - terms) * static_cast<Real>(3e4 * pole_ridge);
}

/// Fills the system, so that its solution is a_1..a_terms. `q(n)` gives coefficient n.
template <class Team, class Coefficients, class W = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void pole_equations(Coefficients q, int order, W noise_power,
                                   const PoleSystem<W>& system) {
  const int terms = system.terms;
  W energy{};
  for (int n = 1 + Team::rank(); n <= terms; n += Team::size) energy += power(q(n));
  const W ridge = noise_power * (Real{pole_ridge} * static_cast<Real>(order - terms)) +
                  Team::sum(energy) * static_cast<Real>(least_pole_ridge);
  // G_ij = sum_{n > terms} conj(q_{n-i}) q_{n-j}. Along a diagonal, one row enters and one leaves.
  for (int lag = Team::rank(); lag <= terms; lag += Team::size) {
    Complex<W> sum{};
    Complex<W> other{};
    int n = terms + 1;
    for (; n < order; n += 2) {
      sum = add_product(sum, conj(q(n - lag)), q(n));
      other = add_product(other, conj(q(n + 1 - lag)), q(n + 1));
    }
    sum = n == order ? add_product(sum + other, conj(q(n - lag)), q(n)) : sum + other;
    if (lag > 0) system.right()[lag - 1] = {-sum.re, sum.im};
    Complex<W>* entry = system.row(lag);
    ENTROSPEC_ROLLED
    for (int j = 0, i = lag; i < terms; entry += i + 2, ++i, ++j) {
      *entry = sum = sum + subtract_product(conj(q(terms - i)) * q(terms - j), conj(q(order - i)),
                                            q(order - j));
    }
  }
  Team::sync();
  for (int i = Team::rank(); i < terms; i += Team::size) system.row(i)[i].re += ridge;
  Team::sync();
}

/// By L D L^H, in place. The right side ends as the solution.
template <class Team, class W>
ENTROSPEC_STEP void solve_pole_equations(const PoleSystem<W>& system) {
  const int terms = system.terms;
  // Row j holds L_jk D_k until its turn, and then conj(L_jk), with 1 / D_j on the diagonal.
  ENTROSPEC_ROLLED
  for (int j = 0;; ++j) {
    Complex<W>* const own = system.row(j);
    W taken{};
    ENTROSPEC_ROLLED
    for (int k = Team::rank(); k < j; k += Team::size) {
      const W inverse = system.row(k)[k].re;
      taken += power(own[k]) * inverse;
      own[k] = scaled(conj(own[k]), inverse);
    }
    taken = Team::sum(taken);
    if (j == terms) break;
    if (Team::rank() == 0) own[j].re = 1 / (own[j].re - taken);
    ENTROSPEC_ROLLED
    for (int i = j + 1 + Team::rank(); i <= terms; i += Team::size) {
      Complex<W>* const below = system.row(i);
      // Four sums, so that none waits for another.
      Complex<W> by_real{};
      Complex<W> by_imaginary{};
      for (int k = 0; k < j; ++k) {
        by_real = by_real + scaled(below[k], own[k].re);
        by_imaginary = by_imaginary + scaled(below[k], own[k].im);
      }
      below[j] = below[j] - Complex<W>{by_real.re - by_imaginary.im, by_real.im + by_imaginary.re};
    }
    Team::sync();
  }
  Complex<W>* const right = system.right();
  ENTROSPEC_ROLLED
  for (int j = terms - 1; j > 0; --j) {
    const Complex<W>* const own = system.row(j);
    const Complex<W> known = right[j];
    ENTROSPEC_ROLLED
    for (int k = Team::rank(); k < j; k += Team::size)
      right[k] = subtract_product(right[k], own[k], known);
    Team::sync();
  }
}

}  // namespace entrospec::kernels
