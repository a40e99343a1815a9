#include "entrospec/curves.hpp"

#include "base/option_checks.hpp"
#include "entrospec/error.hpp"
#include "lines/coefficients.hpp"
#include "tables/between_points.hpp"

namespace entrospec {

std::vector<double> evaluate_at(std::span<const double> spectra, std::span<const double> axis,
                                std::span<const double> places) {
  std::vector<double> values(whole_spectra(spectra.size(), axis.size()) * places.size());
  BetweenPoints(axis, places).values(spectra, values.data());
  return values;
}

std::vector<double> evaluate_errors_at(std::span<const double> errors, std::span<const double> axis,
                                       std::span<const double> places) {
  std::vector<double> values(whole_spectra(errors.size(), axis.size()) * places.size());
  BetweenPoints(axis, places).errors(errors, values.data());
  return values;
}

std::vector<Coefficient> fourier_coefficients(std::span<const double> noisy,
                                              std::span<const double> clean, std::size_t points,
                                              const Options& options) {
  if (whole_spectra(noisy.size(), points) != whole_spectra(clean.size(), points))
    throw Error("the noisy and the clean spectra differ in their number");
  return CoefficientReader(points, options).compare(noisy, clean);
}

}  // namespace entrospec
