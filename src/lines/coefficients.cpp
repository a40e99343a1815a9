#include "lines/coefficients.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "entrospec/error.hpp"

namespace entrospec {
namespace {

Options axis_options(std::size_t points, const Options& options) {
  if (points < min_points)
    throw OptionError(
        fmt::format("a spectrum needs at least {} points for its coefficients or poles, not {}",
                    min_points, points));
  return {.method = Method::brick_wall,
          .order = 1,
          .ends = Ends::none,
          .axis = options.axis,
          .energy_constant = options.energy_constant};
}

}  // namespace

CoefficientReader::CoefficientReader(std::size_t points, const Options& options)
    : tables_(make_tables<double>(points, axis_options(points, options))),
      fourier_(tables_.constants),
      axis_(make_grid(static_cast<int>(points), axis_options(points, options)).axis) {}

Coefficients CoefficientReader::read(std::span<const double> spectrum) const {
  const auto seen = inspect(tables_, fourier_, make_noise_tables({}, tables_), spectrum);
  if (seen.outcomes[0].status != Status::ok) return {};
  double low = NAN;
  double high = NAN;
  for (const double value : spectrum) {
    if (!std::isfinite(value)) continue;
    low = std::fmin(low, value);
    high = std::fmax(high, value);
  }
  const kernels::Noise<double>& noise = seen.spectra[0].state.noise;
  Coefficients found{.cutoff = static_cast<int>(noise.cutoff),
                     .half_range = high / 2 - low / 2,
                     .centre = high / 2 + low / 2};
  for (std::size_t n = 0; n < seen.coefficients.size(); ++n) {
    const kernels::PerEnd<double>& u = tables_.end_basis[n];
    found.values.push_back(found.half_range *
                           std::complex(seen.coefficients[n].re, seen.coefficients[n].im));
    found.ends.push_back(found.half_range *
                         std::complex(noise.ends.slope * u.slope, noise.ends.value * u.value));
  }
  return found;
}

std::vector<Coefficient> CoefficientReader::compare(std::span<const double> noisy,
                                                    std::span<const double> clean) const {
  const std::size_t points = tables_.constants.points;
  const std::complex<double> unknown(NAN, NAN);
  std::vector<Coefficient> all;
  for (std::size_t first = 0; first < noisy.size(); first += points) {
    const Coefficients raw = read(noisy.subspan(first, points));
    const Coefficients filtered = read(clean.subspan(first, points));
    if (raw.values.empty() || filtered.values.empty()) {
      all.insert(all.end(), points / 2 + 1, {unknown, unknown, unknown});
      continue;
    }
    all.push_back({raw.values[0] + raw.centre, filtered.values[0] + filtered.centre, 0});
    for (std::size_t n = 1; n <= points / 2; ++n) {
      const auto uncentring =
          std::polar(1.0, std::numbers::pi * static_cast<double>(n) / tables_.constants.length);
      // The data's own ends are noisy, and would show as a false tail.
      all.push_back({raw.values[n] * uncentring, filtered.values[n] * uncentring,
                     filtered.ends[n] * uncentring});
    }
  }
  return all;
}

}  // namespace entrospec
