#include "pipeline/angles/wraps.hpp"

#include <fmt/format.h>

#include <cmath>

#include "io/angle_names.hpp"
#include "io/region_values.hpp"

namespace entrospec::pipeline {

std::optional<double> wrapping_range(double low, double high) {
  // Noise that was added after the wrapping takes angles a little beyond their range.
  constexpr double slack = 5;
  if (!(high - low > 180 && high - low <= 360 + 2 * slack && low >= -180 - slack &&
        high <= 360 + slack))
    return std::nullopt;
  return std::ranges::min({0.0, -180.0, -90.0}, {}, [&](double start) {
    return std::max({start - low, high - start - 360, 0.0});
  });
}

std::optional<double> unwrap_degrees(std::span<double> angles) {
  double low = NAN;
  double high = NAN;
  for (const double angle : angles) {
    if (!std::isfinite(angle)) continue;
    low = std::fmin(low, angle);
    high = std::fmax(high, angle);
  }
  const auto start = wrapping_range(low, high);
  if (!start) return std::nullopt;
  bool jumped = false;
  std::optional<double> before;
  for (double& angle : angles) {
    if (!std::isfinite(angle)) continue;
    const double turns = std::round((angle - before.value_or(angle)) / 360);
    jumped = jumped || turns != 0;
    before = angle -= 360 * turns;
  }
  return jumped ? start : std::nullopt;
}

void wrap_degrees(std::span<double> angles, double range_start) {
  for (double& angle : angles) angle -= 360 * std::floor((angle - range_start) / 360);
}

bool looks_wrapped(std::span<const double> values) {
  constexpr std::size_t reach = 4;
  if (std::ranges::any_of(values, [](double value) { return value < -180 || value > 360; }))
    return false;
  std::vector<double> given;
  std::ranges::copy_if(values, std::back_inserter(given),
                       [](double value) { return std::isfinite(value); });
  std::vector<double> angles = given;
  if (!unwrap_degrees(angles)) return false;
  const auto step = [&](std::size_t j) { return std::abs(angles[j] - angles[j - 1]); };
  const auto wraps = [&](std::size_t j) { return std::abs(given[j] - given[j - 1]) > 180; };
  for (std::size_t j = 1; j < angles.size(); ++j) {
    if (!wraps(j)) continue;
    double usual = 0;
    for (std::size_t k = std::max(j, reach + 1) - reach; k < std::min(j + reach + 1, angles.size());
         ++k) {
      if (!wraps(k)) usual = std::max(usual, step(k));
    }
    if (step(j) > std::min(3 * usual + 0.5, 60.0)) return false;
  }
  return true;
}

void recognise_wraps(Input& input) {
  if (input.options.dielectric || input.options.phase) return;
  std::size_t found = 0;
  for (Region& region : input.regions) {
    if (io::info_of(region.format).parse_text == nullptr || !region.incidence.empty() ||
        !region.parts.empty())
      continue;
    const std::vector<std::size_t> named = region.phases;
    const bool has_psi = std::ranges::any_of(region.labels, io::names_psi);
    std::vector<double> row(region.points);
    for (std::size_t i = 0; i < region.spectra(); ++i) {
      io::read_rows(region, {i, 1}, row.data());
      const bool is_named = std::ranges::binary_search(named, i);
      if (is_named ? has_psi || !unwrap_degrees(row) : !looks_wrapped(row)) continue;
      if (!is_named) region.phases.push_back(i);
      ++found;
    }
    std::ranges::sort(region.phases);
  }
  if (found == 0) return;
  input.notes.push_back(fmt::format(
      "{} jumps by 360 as an angle does where it wraps, so it was unwrapped, as --phase would",
      found == 1 ? "1 spectrum" : fmt::format("each of {} spectra", found)));
}

}  // namespace entrospec::pipeline
