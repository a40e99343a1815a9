#include "measure/raw_rows.hpp"

#include <algorithm>
#include <cmath>

#include "noise/variance_law.hpp"
#include "noise/variances.hpp"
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

const NoiseModel& RawNoise::model_of(std::size_t spectrum) const {
  static const NoiseModel unknown;
  const std::vector<std::size_t>& group_of = prepared_.filtering->own.group_of;
  if (facts_.noise.empty()) return unknown;
  return facts_.noise[facts_.noise.size() > 1 && !group_of.empty() ? group_of[spectrum] : 0].model;
}

std::optional<std::pair<double, double>> RawNoise::count_size_and_zero() const {
  const NoiseModel& model = model_of(0);
  if (!is_counts(model)) return std::nullopt;
  const pipeline::Placing place = prepared_.placing();
  return std::pair(model.unit * place.scale, place.zero + model.zero * place.scale);
}

void RawNoise::deviations(std::size_t spectrum, const Outcome& outcome,
                          std::span<const double> filtered, std::span<double> found) const {
  const pipeline::Placing place = prepared_.placing(spectrum);
  const double scale = place.scale;
  const std::size_t start = place.nearest_start();
  const auto level = [&, inverse = 1 / scale](std::size_t j) {
    return (filtered[j] - place.zero) * inverse;
  };
  if (facts_.pool) {
    for (std::size_t j = 0; j < found.size(); ++j)
      found[j] = scale * std::sqrt(pooled_variance(*facts_.pool, start + j, level(j)));
    return;
  }
  const NoiseModel& model = model_of(spectrum);
  double total = 0;
  double count = 0;
  for (std::size_t j = 0; j < found.size(); ++j) {
    found[j] = variance_shape(model, start + j, level(j));
    if (!std::isfinite(filtered[j])) continue;
    total += found[j];
    ++count;
  }
  const auto variance_of = [&](double unit) {
    return (model.follows_level ? unit : unit * unit) * scale * scale;
  };
  double factor =
      model.unit > 0 ? variance_of(model.unit) : outcome.noise * outcome.noise * count / total;
  if (!std::isfinite(factor) && model.shared_unit > 0) factor = variance_of(model.shared_unit);
  for (double& value : found) value = std::sqrt(factor * value);
}

}  // namespace entrospec::measure
