#include "pipeline/input/gaps.hpp"

#include <algorithm>
#include <cmath>

#include "base/fill.hpp"
#include "io/region_values.hpp"

namespace entrospec::pipeline {
void mark_gaps(io::Region& region, const std::vector<std::size_t>& bands,
               const std::vector<double>& fill) {
  if (bands.empty() && fill.empty()) return;
  if (const auto values = std::dynamic_pointer_cast<const io::MemoryValues>(region.samples);
      values && bands.empty()) {
    region.samples = io::computed_samples(
        region.points, [values, spellings = fill_spellings<double>(fill)](std::size_t k) {
          return std::ranges::count(spellings, values->at(k)) > 0 ? NAN : values->at(k);
        });
    return;
  }
  region.samples =
      io::derived_samples(io::working_type(region), [=]<class Real>(Chunk chunk, Real* rows) {
        io::read_rows(region, chunk, rows);
        mark_fills<Real>({rows, chunk.count * region.points}, fill_spellings<Real>(fill));
        for (std::size_t i = 0; i < chunk.count; ++i) {
          for (const std::size_t band : bands) rows[i * region.points + band] = NAN;
        }
      });
}

std::optional<double> likely_fill(std::span<const double> spectrum) {
  constexpr std::array customary{-999.0, -9999.0, -99999.0, -32767.0, -32768.0};
  std::vector<double> values;
  std::ranges::copy_if(spectrum, std::back_inserter(values),
                       [](double value) { return std::isfinite(value); });
  if (values.empty()) return std::nullopt;
  const auto [lowest, highest] = std::ranges::minmax(values);
  const double extreme =
      -lowest > highest || std::ranges::count(customary, lowest) > 0 ? lowest : highest;
  std::erase(values, extreme);
  if (values.size() < 2) return std::nullopt;
  const auto [low, high] = std::ranges::minmax(values);
  const double distance = std::max(low - extreme, extreme - high);
  // No cosmic ray is a million times a spectrum's range.
  const double far = std::ranges::count(customary, extreme) > 0 ? 0.1 : 1e6;
  return high > low && distance > far * (high - low) ? std::optional(extreme) : std::nullopt;
}

}  // namespace entrospec::pipeline
