#include "io/calibration.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "entrospec/options.hpp"
#include "io/region_values.hpp"

namespace entrospec::io {
void apply_gains(Region& region, const Gains& gains) {
  if (std::ranges::count(gains.gains, 1) == std::ssize(gains.gains) &&
      std::ranges::count(gains.offsets, 0) == std::ssize(gains.offsets))
    return;
  Gains all = gains;
  all.gains.resize(region.points, 1);
  all.offsets.resize(region.points, 0);
  for (std::size_t j = 0; j < region.points; ++j) {
    if (!std::isfinite(all.gains[j] + all.offsets[j]))
      throw Error("a gain, an offset or a scale factor of its values is 0 or not a number");
  }
  const Region stored{.shape = region.shape, .points = region.points, .samples = region.samples};
  region.samples = derived_samples(working_type(stored), [=]<class Real>(Chunk chunk, Real* rows) {
    read_rows(stored, chunk, rows);
    for (std::size_t i = 0; i < chunk.count; ++i, rows += stored.points) {
      for (std::size_t j = 0; j < stored.points; ++j)
        rows[j] = static_cast<Real>(rows[j] * all.gains[j] + all.offsets[j]);
    }
  });
}

Axis pixel_axis(const char* name, std::size_t size, double origin, double step, std::string unit) {
  if (!std::isnormal(step) || !std::isfinite(origin) || size > max_points) return {};
  return {even_axis(origin, step, size), name, std::move(unit)};
}

std::optional<std::array<double, 2>> pixel_steps(const Region& region) {
  if (region.coordinates.size() != 2) return std::nullopt;
  const auto down = even_step(region.coordinates[0].values);
  const auto across = even_step(region.coordinates[1].values);
  return down && across ? std::optional(std::array{*down, *across}) : std::nullopt;
}

std::optional<double> metres_in(std::string_view unit) {
  static const std::map<std::string, double> lengths{
      {"m", 1},     {"meter", 1},         {"cm", 1e-2},     {"centimeter", 1e-2},
      {"mm", 1e-3}, {"millimeter", 1e-3}, {"um", 1e-6},     {"µm", 1e-6},
      {"μm", 1e-6}, {"\\u00b5m", 1e-6},   {"micron", 1e-6}, {"micrometer", 1e-6},
      {"nm", 1e-9}, {"nanometer", 1e-9},  {"inch", 0.0254}};
  std::string name = lower_case(unit);
  if (name.size() > 4 && name.ends_with('s')) name.pop_back();
  const auto found = lengths.find(name);
  return found == lengths.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace entrospec::io
