// The `poles` extension: a recursion fitted by ridge least squares, which is exact for complex
// Lorentzians of any phase. The normal equations square the condition number, so they may need
// doubles where the rest does not.
#pragma once

#include "core/program.hpp"

namespace entrospec::kernels {

/// For each row, over the noise power; and over the energy, which keeps noise-free data solvable.
inline constexpr double pole_ridge = 1.5, least_pole_ridge = 1e-13;

/// The lower triangle of a Hermitian matrix, by columns, and a right side.
template <class W>
struct PoleSystem {
  Complex<W>* values;
  int terms;

  ENTROSPEC_INLINE static int size(int terms) { return terms * (terms + 3) / 2; }
  /// Its entries start at index j.
  ENTROSPEC_INLINE Complex<W>* column(int j) const { return values + j * (2 * terms - 1 - j) / 2; }
  ENTROSPEC_INLINE Complex<W>* right() const { return values + terms * (terms + 1) / 2; }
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
    if (lag > 0) system.right()[lag - 1] = Complex<W>{} - sum;
    for (int j = 0, i = lag; i < terms; ++i, ++j) {
      sum = add_product(sum, conj(q(terms - i)), q(terms - j)) - conj(q(order - i)) * q(order - j);
      system.column(j)[i] = lag == 0 ? Complex<W>{sum.re + ridge, W{}} : sum;
    }
  }
  Team::sync();
}

/// By L D L^H, in place. The right side ends as the solution.
template <class Team, class W>
ENTROSPEC_STEP void solve_pole_equations(const PoleSystem<W>& system) {
  const int terms = system.terms;
  Complex<W>* const right = system.right();
  // Column j ends as L_ij D_j, and its diagonal as 1 / D_j.
  for (int j = 0; j < terms; ++j) {
    Complex<W>* const pivots = system.column(j);
    const W inverse = 1 / pivots[j].re;
    const Complex<W> own = right[j];
    for (int k = j + 1 + Team::rank(); k < terms; k += Team::size) {
      const Complex<W> factor = scaled(conj(pivots[k]), -inverse);
      Complex<W>* const column = system.column(k);
      right[k] = add_product(right[k], conj(factor), own);
      for (int i = k; i < terms; ++i) column[i] = add_product(column[i], pivots[i], factor);
    }
    Team::sync();
    if (Team::rank() > 0) continue;
    pivots[j].re = inverse;
    right[j] = scaled(own, inverse);
  }
  Team::sync();
  for (int j = terms - 1; j > 0; --j) {
    for (int i = Team::rank(); i < j; i += Team::size) {
      const Complex<W>* const column = system.column(i);
      right[i] = add_product(right[i], scaled(conj(column[j]), -column[i].re), right[j]);
    }
    Team::sync();
  }
}

}  // namespace entrospec::kernels
