// A result as a curve: its values between the points, and its Fourier coefficients.
#pragma once

#include <complex>
#include <span>
#include <vector>

#include "entrospec/detail/calls.hpp"
#include "entrospec/options.hpp"

namespace entrospec {

/// Evaluates filtered spectra at `places`, which must lie on `axis`. A place beside a gap is NaN.
inline std::vector<double> evaluate_at(std::span<const double> spectra,
                                       std::span<const double> axis,
                                       std::span<const double> places) {
  return c_wrapping::evaluate(entrospec_evaluate_at, spectra, axis, places);
}
/// The same for their standard errors.
inline std::vector<double> evaluate_errors_at(std::span<const double> errors,
                                              std::span<const double> axis,
                                              std::span<const double> places) {
  return c_wrapping::evaluate(entrospec_evaluate_errors_at, errors, axis, places);
}

/// R_n = (1/L) sum_j y_j exp(-2 pi i n j / L), at one index n.
struct Coefficient {
  std::complex<double> measured, continued;
  /// The part of both that the jumps between the spectrum's two ends account for.
  std::complex<double> ends;
};

template <>
struct c_wrapping::Fields<Coefficient> {
  static void of(auto& coefficient, auto visit) {
    visit("measured_real", part_of(coefficient.measured, 0));
    visit("measured_imaginary", part_of(coefficient.measured, 1));
    visit("continued_real", part_of(coefficient.continued, 0));
    visit("continued_imaginary", part_of(coefficient.continued, 1));
    visit("ends_real", part_of(coefficient.ends, 0));
    visit("ends_imaginary", part_of(coefficient.ends, 1));
  }

  // The standard lays a complex number out as an array of two.
  static double& part_of(std::complex<double>& z, int part) {
    return reinterpret_cast<double*>(&z)[part];
  }
  static const double& part_of(const std::complex<double>& z, int part) {
    return reinterpret_cast<const double*>(&z)[part];
  }
};

/// For each spectrum, n from 0 to points / 2. They are NaN for one that is empty or constant.
/// Of `options`, only the axis matters.
inline std::vector<Coefficient> fourier_coefficients(std::span<const double> noisy,
                                                     std::span<const double> clean,
                                                     std::size_t points,
                                                     const Options& options = {}) {
  if (noisy.size() != clean.size())
    throw Error("the noisy and the clean spectra differ in their number");
  const auto table = c_wrapping::make(entrospec_fourier_coefficients, noisy.data(), clean.data(),
                                      noisy.size(), points, c_wrapping::to_handle(options).get());
  return c_wrapping::rows_of<Coefficient>(table.get());
}

}  // namespace entrospec
