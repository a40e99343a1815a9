#include "measure/mosaic.hpp"

#include <algorithm>

#include "measure/raw_rows.hpp"
#include "noise/noise_source.hpp"
#include "noise/variance_law.hpp"
#include "pipeline/steps/placed.hpp"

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

Trial::Trial(const pipeline::PreparedRegion& prepared, const pipeline::RunFacts& facts,
             std::span<const double> scores) {
  const Mosaic mosaic(prepared.region);
  const PoolModel& model = *facts.pool;
  const std::size_t length = model.factors.points;
  const NoiseModel noise = facts.noise.empty() ? NoiseModel{} : facts.noise.front().model;
  const bool draws_counts = is_counts(noise) && noise.profile.empty();
  truth_.resize(mosaic.pixels() * length);
  NoiseSource source(0);
  for (std::size_t i = 0; i < mosaic.pixels(); ++i) {
    const std::span row = rows_of(truth_, length)[i];
    pooled_spectrum(model, scores.subspan(i * model.rank), {}, row);
    for (std::size_t j = 0; j < length; ++j) {
      if (draws_counts) row[j] = std::max(row[j], noise.zero);
      drawn_.push_back(
          draws_counts
              ? noise.zero + noise.unit * source.poisson((row[j] - noise.zero) / noise.unit)
              : row[j] + std::sqrt(pooled_variance(model, j, row[j])) * source.normal());
    }
  }
  Options options = prepared.filtering->options;
  options.map_width = mosaic.shape().back();
  options.despike = false;
  options.noise_model = noise;
  filtering_ = pipeline::filtering_of(
      {.shape = mosaic.shape(), .points = length, .samples = io::memory_samples(drawn_, length)},
      options);
}

std::vector<double> Trial::part_of(const std::vector<double>& whole,
                                   const pipeline::PreparedRegion& like) const {
  const pipeline::Placing place = like.placing();
  const auto rows = rows_of(whole, filtering_->own.region.points);
  std::vector<double> own;
  for (std::size_t i = 0; i < rows.count; ++i) {
    for (const double value : rows[i].subspan(place.nearest_start(), like.region.points))
      own.push_back(place.zero + place.scale * value);
  }
  return own;
}

pipeline::PreparedRegion Trial::noisy(const pipeline::PreparedRegion& like) const {
  const std::size_t points = like.region.points;
  const io::Region own{.shape = filtering_->own.region.shape,
                       .points = points,
                       .samples = io::memory_samples(part_of(drawn_, like), points)};
  pipeline::PreparedRegion prepared{{}, own};
  place_in(prepared, filtering_, own, like.placing());
  return prepared;
}

}  // namespace entrospec::measure
