// One spectrum's Fourier coefficients on the host, for the commands that describe it.
#pragma once

#include <complex>

#include "entrospec/curves.hpp"
#include "noise/inspection.hpp"

namespace entrospec {

struct Coefficients {
  /// In the centred frame and the data's units. Empty for a constant or empty spectrum.
  std::vector<std::complex<double>> values{};
  /// The part of them that the jumps between the ends account for.
  std::vector<std::complex<double>> ends{};
  int cutoff = 0;
  double half_range = 0;
  /// The first of `values` is the mean less this.
  double centre = 0;
};

/// Threads may share it.
class CoefficientReader {
 public:
  /// Of `options`, only the axis matters.
  CoefficientReader(std::size_t points, const Options& options);

  [[nodiscard]] Coefficients read(std::span<const double> spectrum) const;
  /// As `fourier_coefficients`.
  [[nodiscard]] std::vector<Coefficient> compare(std::span<const double> noisy,
                                                 std::span<const double> clean) const;
  /// The axis value of each sample of the transform.
  [[nodiscard]] const std::vector<double>& axis() const { return axis_; }
  [[nodiscard]] std::span<const kernels::PerEnd<double>> end_basis() const {
    return tables_.end_basis;
  }

 private:
  Tables<double> tables_;
  simd::FourierTables<double> fourier_;
  std::vector<double> axis_;
};

}  // namespace entrospec
