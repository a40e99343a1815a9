// What is read off filtered spectra: their lines, their coefficients, and values between points.
#include "api/find_lines.hpp"
#include "base/option_checks.hpp"
#include "c/boundary.hpp"
#include "c/handles.hpp"
#include "lines/coefficients.hpp"
#include "tables/between_points.hpp"

namespace entrospec::c {
namespace {

std::span<const double> spectra_at(const double* first, std::size_t count, std::size_t points,
                                   const char* name) {
  return array_at(first, whole_spectra(count, points) * points, name);
}

entrospec_status list_lines(const double* spectra, std::size_t count, std::size_t points,
                            const entrospec_options* options, bool each_pole,
                            entrospec_table** lines) {
  return made(lines, [&] {
    return new entrospec_table{api::lines_or_poles(array_at(spectra, count, "spectra"), points,
                                                   options_or_defaults(options), each_pole)};
  });
}

entrospec_status evaluate_between(decltype(&BetweenPoints::values) evaluate, const double* spectra,
                                  std::size_t count, const double* axis, std::size_t points,
                                  const double* places, std::size_t place_count, double* values) {
  return guarded([&] {
    const std::span rows = spectra_at(spectra, count, points, "the spectra");
    const BetweenPoints between(array_at(axis, points, "axis"),
                                array_at(places, place_count, "places"));
    (between.*evaluate)(rows, array_at(values, count / points * place_count, "values").data());
  });
}

}  // namespace
}  // namespace entrospec::c

using namespace entrospec;
using namespace entrospec::c;

entrospec_status entrospec_find_lines(const double* spectra, size_t count, size_t points,
                                      const entrospec_options* options, entrospec_table** lines) {
  return list_lines(spectra, count, points, options, false, lines);
}

entrospec_status entrospec_find_poles(const double* spectra, size_t count, size_t points,
                                      const entrospec_options* options, entrospec_table** poles) {
  return list_lines(spectra, count, points, options, true, poles);
}

entrospec_status entrospec_fourier_coefficients(const double* noisy, const double* clean,
                                                size_t count, size_t points,
                                                const entrospec_options* options,
                                                entrospec_table** coefficients) {
  return made(coefficients, [&] {
    const std::span measured = spectra_at(noisy, count, points, "noisy");
    const CoefficientReader reader(points, options_or_defaults(options));
    return new entrospec_table{reader.compare(measured, array_at(clean, count, "clean"))};
  });
}

entrospec_status entrospec_evaluate_at(const double* spectra, size_t count, const double* axis,
                                       size_t points, const double* places, size_t place_count,
                                       double* values) {
  return evaluate_between(&BetweenPoints::values, spectra, count, axis, points, places, place_count,
                          values);
}

entrospec_status entrospec_evaluate_errors_at(const double* errors, size_t count,
                                              const double* axis, size_t points,
                                              const double* places, size_t place_count,
                                              double* values) {
  return evaluate_between(&BetweenPoints::errors, errors, count, axis, points, places, place_count,
                          values);
}
