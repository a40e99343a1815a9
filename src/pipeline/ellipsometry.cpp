#include "pipeline/ellipsometry.hpp"

#include <cmath>
#include <complex>
#include <numbers>

#include "entrospec/error.hpp"
#include "io/region_values.hpp"

namespace entrospec::pipeline {

std::optional<double> unwrap_degrees(std::span<double> angles) {
  double low = NAN;
  double high = NAN;
  for (const double angle : angles) {
    if (!std::isfinite(angle)) continue;
    low = std::fmin(low, angle);
    high = std::fmax(high, angle);
  }
  if (!(high - low > 180 && high - low <= 360 && low >= -180 && high <= 360)) return std::nullopt;
  bool jumped = false;
  std::optional<double> before;
  for (double& angle : angles) {
    if (!std::isfinite(angle)) continue;
    const double turns = std::round((angle - before.value_or(angle)) / 360);
    jumped = jumped || turns != 0;
    before = angle -= 360 * turns;
  }
  if (!jumped) return std::nullopt;
  if (low >= 0) return 0;
  return high <= 180 ? -180 : -90;
}

void wrap_degrees(std::span<double> angles, double range_start) {
  for (double& angle : angles) angle -= 360 * std::floor((angle - range_start) / 360);
}

io::Region unwrapped(io::Region region) {
  if (region.phases.empty()) return region;
  std::vector<double> values = io::read_all(region);
  for (const std::size_t i : region.phases)
    unwrap_degrees(std::span(values).subspan(i * region.points, region.points));
  region.samples = io::memory_samples(std::move(values), region.points);
  return region;
}

std::vector<io::Region> pseudo_dielectric(const std::vector<io::Region>& regions) {
  const std::size_t pairs = regions.size() / 2;
  std::vector<io::Region> result = regions;
  for (std::size_t p = 0; p == 0 || p < pairs; ++p) {
    const io::Region& psi = regions[p];
    const io::Region& delta = regions[pairs + p];
    if (psi.name != "Psi" || delta.name != "Delta" || psi.incidence.empty() ||
        psi.incidence != delta.incidence || psi.points != delta.points || regions.size() % 2 != 0) {
      throw OptionError(
          "--dielectric needs both Psi and Delta, with their angles, as a Woollam file has them");
    }
    constexpr double radian = std::numbers::pi / 180;
    std::vector<double> first = io::read_all(psi);
    std::vector<double> second = io::read_all(delta);
    for (std::size_t k = 0; k < first.size(); ++k) {
      const double incidence = psi.incidence[k / psi.points] * radian;
      const std::complex<double> rho =
          std::tan(first[k] * radian) * std::exp(std::complex<double>(0, second[k] * radian));
      const std::complex<double> ratio = (1.0 - rho) / (1.0 + rho) * std::tan(incidence);
      const std::complex<double> epsilon = std::pow(std::sin(incidence), 2) * (1.0 + ratio * ratio);
      first[k] = epsilon.real();
      second[k] = -epsilon.imag();  // Instruments use N = n - ik.
    }
    const auto fill = [&](io::Region& region, const char* name, std::vector<double>& values) {
      region.name = region.quantity = name;
      region.phases.clear();
      region.samples = io::memory_samples(std::move(values), region.points);
    };
    fill(result[p], "eps1", first);
    fill(result[pairs + p], "eps2", second);
  }
  return result;
}

}  // namespace entrospec::pipeline
