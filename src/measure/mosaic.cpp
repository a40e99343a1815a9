#include "measure/mosaic.hpp"

#include <algorithm>

#include "io/region_values.hpp"
#include "measure/noise_source.hpp"
#include "measure/raw_noise.hpp"

namespace entrospec::measure {
namespace {

/// Wide enough for the guard and --spatial to work as they do on the whole.
constexpr std::size_t tile_side = 32;
constexpr std::size_t most_tiles_across = 2;

std::vector<std::size_t> tiled(std::size_t size, std::size_t side, std::size_t tiles) {
  std::vector<std::size_t> indices;
  for (std::size_t i = 0; i < std::min(size, side * tiles); ++i)
    indices.push_back(
        size <= side * tiles ? i : (2 * (i / side) + 1) * size / (2 * tiles) - side / 2 + i % side);
  return indices;
}

}  // namespace

Mosaic::Mosaic(const io::Region& region)
    : width_(region.width() > 1 ? region.width() : region.spectra()),
      lines_(tiled(region.spectra() / width_, tile_side, most_tiles_across)),
      samples_(lines_.size() > 1 ? tiled(width_, tile_side, most_tiles_across)
                                 : tiled(width_, tile_side * tile_side, 4)) {}

std::optional<std::size_t> Mosaic::place_of(std::size_t pixel) const {
  const auto line = std::ranges::lower_bound(lines_, pixel / width_);
  const auto sample = std::ranges::lower_bound(samples_, pixel % width_);
  if (line == lines_.end() || sample == samples_.end() || *line * width_ + *sample != pixel)
    return std::nullopt;
  return (line - lines_.begin()) * samples_.size() + (sample - samples_.begin());
}

Trial draw_trial(const pipeline::PreparedRegion& prepared, const pipeline::RunFacts& facts,
                 std::span<const double> scores) {
  const Mosaic mosaic(prepared.region());
  const PoolModel& model = *facts.pool;
  const std::size_t length = model.factors.points;
  const NoiseModel noise = facts.noise.empty() ? NoiseModel{} : facts.noise.front().model;
  const bool is_counts = noise.follows_level && noise.unit > 0 && noise.profile.empty();
  std::vector<double> truth(mosaic.pixels() * length);
  std::vector<double> drawn(truth.size());
  NoiseSource source(0);
  for (std::size_t i = 0; i < mosaic.pixels(); ++i) {
    const std::span row = std::span(truth).subspan(i * length, length);
    for (std::size_t k = 0; k <= model.rank; ++k) {
      const double score = k == 0 ? 1 : scores[i * model.rank + k - 1];
      for (std::size_t j = 0; j < length; ++j)
        row[j] += score * model.factors.output[k * length + j];
    }
    for (std::size_t j = 0; j < length; ++j) {
      if (is_counts) row[j] = std::max(row[j], noise.zero);
      drawn[i * length + j] =
          is_counts ? noise.zero + noise.unit * source.poisson((row[j] - noise.zero) / noise.unit)
                    : row[j] + std::sqrt(pooled_variance(model, j, row[j])) * source.normal();
    }
  }

  const pipeline::Detour* const detour = prepared.detour.get();
  const auto prepare = [&](std::vector<double> values, std::size_t points, Options options) {
    options.map_width = mosaic.shape().back();
    options.despike = false;
    options.noise_model = noise;
    return pipeline::prepare_region({.shape = mosaic.shape(),
                                     .points = points,
                                     .samples = io::memory_samples(std::move(values), points)},
                                    options);
  };
  if (detour == nullptr)
    return {std::move(truth), prepare(std::move(drawn), length, prepared.options)};
  // The trial leaves any shifts out, since it is their alignment that pooling sees.
  const std::size_t points = prepared.region().points;
  const auto own_part = [&](const std::vector<double>& rows) {
    std::vector<double> own;
    for (std::size_t first = detour->first; first < rows.size(); first += length) {
      for (std::size_t j = first; j < first + points; ++j)
        own.push_back(detour->zero + detour->scale * rows[j]);
    }
    return own;
  };
  Trial trial{own_part(truth), prepare(own_part(drawn), points, prepared.options)};
  trial.noisy.detour = std::make_shared<const pipeline::Detour>(
      pipeline::Detour{prepare(std::move(drawn), length, detour->inner.options), detour->first,
                       detour->zero, detour->scale});
  return trial;
}

}  // namespace entrospec::measure
