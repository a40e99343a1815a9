// A result as a curve: its values between the points, and its Fourier coefficients.
#pragma once

#include <complex>
#include <span>
#include <vector>

#include "entrospec/options.hpp"

namespace entrospec {

/// Evaluates filtered spectra at `places`, which must lie on `axis`. A place beside a gap is NaN.
std::vector<double> evaluate_at(std::span<const double> spectra, std::span<const double> axis,
                                std::span<const double> places);
/// The same for their standard errors.
std::vector<double> evaluate_errors_at(std::span<const double> errors, std::span<const double> axis,
                                       std::span<const double> places);

/// R_n = (1/L) sum_j y_j exp(-2 pi i n j / L), at one index n.
struct Coefficient {
  std::complex<double> measured, continued;
  /// The part of both that the jumps between the spectrum's two ends account for.
  std::complex<double> ends;
};

/// For each spectrum, n from 0 to points / 2. They are NaN for one that is empty or constant.
/// Of `options`, only the axis matters.
std::vector<Coefficient> fourier_coefficients(std::span<const double> noisy,
                                              std::span<const double> clean, std::size_t points,
                                              const Options& options = {});

}  // namespace entrospec
