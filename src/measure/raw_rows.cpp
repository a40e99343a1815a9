#include "measure/raw_rows.hpp"

#include <algorithm>
#include <cmath>

#include "align/shifter.hpp"
#include "pipeline/input/input.hpp"
#include "pool/pixels.hpp"

namespace entrospec::measure {

io::Region raw_values(const pipeline::PreparedRegion& prepared) {
  io::Region raw = prepared.region;
  if (!prepared.options.despike || raw.points < min_points) return raw;
  // One model serves all the spectra here, so it cannot have the errors of each.
  Options options = prepared.options;
  if (pipeline::takes_file_errors(options)) options.noise = Noise::automatic;
  const NoiseModel noise = pipeline::noise_of(raw, options);
  if (despikes_by_neighbours(pipeline::as_map(raw), prepared.options))
    raw = pipeline::despiked(raw, noise);
  const Cleaner cleaner{
      .points = raw.points, .despike = true, .shared_heights = noise.shared_heights};
  raw.samples = io::derived_samples<double>([=](Chunk chunk, double* rows) {
    io::read_rows(raw, chunk, rows);
    for (std::size_t i = 0; i < chunk.count; ++i) {
      const std::span row = Rows{rows, chunk.count, raw.points}[i];
      std::vector<double> cleaned(row.begin(), row.end());
      if (cleaner.clean(cleaned.data()).spikes == 0) continue;
      // That has filled the gaps too.
      std::ranges::transform(row, cleaned, row.begin(), [](double given, double own) {
        return std::isfinite(given) ? own : given;
      });
    }
  });
  return raw;
}

io::Region without_shifts(io::Region raw, const PixelShifts& shifts, double step) {
  if (!shifts.any()) return raw;
  const Shifter shifter({}, raw.points);
  raw.samples = io::derived_samples<double>([=](Chunk chunk, double* rows) {
    const std::vector<double> given = io::read_rows(raw, chunk);
    for (std::size_t i = 0; i < chunk.count; ++i) {
      const std::span own = rows_of(given, raw.points)[i];
      const std::span aligned = Rows{rows, chunk.count, raw.points}[i];
      const double shift = shifts.at(chunk.first + i) / step;
      shifter.take_out(own, shift, aligned);
      if (std::ranges::all_of(own, [](double y) { return std::isfinite(y); })) continue;
      for (std::size_t j = 0; j < own.size(); ++j) {
        if (!std::isfinite(own[source_point(j, shift, own.size())])) aligned[j] = NAN;
      }
    }
  });
  return raw;
}

void pooled_spectrum(const PoolModel& model, std::span<const double> scores,
                     const pipeline::Placing& place, std::span<double> spectrum) {
  const auto loadings = rows_of(model.factors.output, model.factors.points);
  std::ranges::fill(spectrum, place.zero);
  for (std::size_t k = 0; k <= model.rank; ++k) {
    const double factor = place.scale * (k == 0 ? 1 : scores[k - 1]);
    const std::span loading = loadings[k].subspan(place.nearest_start(), spectrum.size());
#pragma omp simd
    for (std::size_t j = 0; j < spectrum.size(); ++j) spectrum[j] += factor * loading[j];
  }
}

}  // namespace entrospec::measure
