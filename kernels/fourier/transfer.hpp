// The transfer functions of the linear filters. docs/method-details.md gives the formulas.
#pragma once

#include <cmath>

#include "core/program.hpp"

namespace entrospec::kernels {

template <class Real>
ENTROSPEC_INLINE Real gauss_hermite_transfer(Real ratio, int order) {
  const Real x = (static_cast<Real>(order) + Real{2} / 3) * ratio * ratio;
  Real term = static_cast<Real>(::exp(-static_cast<double>(x)));
  Real sum = term;
  for (int j = 1; j <= order; ++j) {
    term *= x / static_cast<Real>(j);
    sum += term;
  }
  return sum;
}

/// 5 cos(angle) - 4, with `along` = 0 where the flat part ends and 1 where the result is 1/2.
template <class Real>
ENTROSPEC_INLINE Real cosine_transfer(Real along) {
  constexpr double angle_of_half = 0.45102681179626236;  // acos(9/10)
  // The angle stays under 0.7, where this series is exact to 1e-8 and needs no range reduction.
  const Real angle = lesser(along, Real{1.5}) * static_cast<Real>(angle_of_half);
  const Real square = angle * angle;
  const Real drop = square / 2 * (1 - square / 12 * (1 - square / 30 * (1 - square / 56)));
  return greater(1 - 5 * drop, Real{0});
}

template <class Real>
ENTROSPEC_INLINE Real transfer_at(const Transfer<Real>& transfer, int n) {
  if (n <= transfer.flat) return 1;
  const auto index = static_cast<Real>(n);
  switch (transfer.shape) {
    case Shape::graded: {
      const Real square = index * index / (transfer.middle * transfer.middle);
      Real raised = square;
      for (int k = 2; k < transfer.steepness; k += 2) raised *= square;
      return 1 / (1 + raised);
    }
    case Shape::gauss_hermite:
      return gauss_hermite_transfer(index / transfer.middle, transfer.steepness);
    case Shape::cosine: {
      const auto flat = static_cast<Real>(transfer.flat);
      return cosine_transfer((index - flat) / (transfer.middle - flat));
    }
    default: return 0;
  }
}

}  // namespace entrospec::kernels
