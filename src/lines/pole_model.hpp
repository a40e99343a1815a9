// Fits R_n = sum_k c_k z_k^n + (end polynomials) to the coefficients n = 1, 2, ...
#pragma once

#include <complex>
#include <span>
#include <vector>

#include "core/program.hpp"

namespace entrospec {

inline constexpr int max_lines = 32;

struct Pole {
  /// ln z: its real part is minus the decay rate.
  std::complex<double> rate;
  std::complex<double> amplitude;
};

/// `coefficients` and `ends` start at n = 1. Returns only poles that stand well above `noise`,
/// the standard deviation of one coefficient.
std::vector<Pole> fit_poles(std::span<const std::complex<double>> coefficients,
                            std::span<const kernels::PerEnd<double>> ends, double noise);

}  // namespace entrospec
