// The `poles` extension: a recursion fitted by ridge least squares, which is exact for complex
// Lorentzians of any phase. The normal equations square the condition number, so W is a double.
#pragma once

#include "program.hpp"

namespace entrospec::kernels {

/// The ridge for each row, in units of the noise power.
inline constexpr double pole_ridge = 1.5;

/// Fills the lower triangle of `matrix` (by columns, `stride` apart) and `right`, so that the
/// solution is a_1..a_terms. `q(n)` gives coefficient n.
template <class Team, class W, class Coefficients>
ENTROSPEC_STEP void pole_equations(Coefficients q, int order, int terms, W noise_power,
                                   Complex<W>* matrix, int stride, Complex<W>* right) {
  W energy{};
  for (int n = 1; n <= terms; ++n) energy += power(q(n));
  // The second part keeps noise-free data solvable.
  const W ridge = noise_power * (pole_ridge * (order - terms)) + energy * 1e-13;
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
    if (lag > 0) right[lag - 1] = Complex<W>{} - sum;
    for (int j = 0, i = lag; i < terms; ++i, ++j) {
      sum = add_product(sum, conj(q(terms - i)), q(terms - j)) - conj(q(order - i)) * q(order - j);
      matrix[i + j * stride] = lag == 0 ? Complex<W>{sum.re + ridge, W{}} : sum;
    }
  }
}

/// Solves those equations in place by L D L^H, in one thread. The GPU calls cuSOLVER instead.
template <class Team, class W>
ENTROSPEC_STEP void solve_pole_equations(Complex<W>* matrix, int terms, Complex<W>* right) {
  const auto at = [&](int i, int j) -> Complex<W>& { return matrix[i + j * terms]; };
  // Column j ends as L_ij D_j, its diagonal as 1 / D_j, and row j as -conj(L_ij).
  for (int j = 0; j < terms; ++j) {
    const W inverse = 1 / at(j, j).re;
    at(j, j).re = inverse;
    const Complex<W>* pivots = &at(0, j);
    for (int k = j + 1; k < terms; ++k) {
      const Complex<W> factor = scaled(conj(pivots[k]), -inverse);
      Complex<W>* column = &at(0, k);
      column[j] = factor;
      right[k] = add_product(right[k], conj(factor), right[j]);
      for (int i = k; i < terms; ++i) column[i] = add_product(column[i], pivots[i], factor);
    }
    right[j] = scaled(right[j], inverse);
  }
  for (int j = terms - 1; j > 0; --j) {
    for (int i = 0; i < j; ++i) right[i] = add_product(right[i], at(i, j), right[j]);
  }
}

}  // namespace entrospec::kernels
