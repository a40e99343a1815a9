#include "pool/apply/map_guard.hpp"

#include <cmath>

#include "base/option_checks.hpp"
#include "filter/batch.hpp"
#include "pool/apply/patch_finder.hpp"
#include "pool/fit/steps.hpp"

namespace entrospec {
namespace {

/// A tile looks so far into its neighbours, so that a patch on its border is seen whole.
constexpr std::ptrdiff_t tile_halo = 8;
/// A tile's cells hold about so many values.
constexpr double tile_values = 2e6;
/// At each end. A derivative there would magnify a faint patch's noise up to thirty times.
constexpr std::size_t lopsided_points = 4;

/// From a whitened spectrum to the output's units, which may be a derivative's.
void to_output(const PoolModel& model, const Options& options, RestoredPatch& patch) {
  for (std::size_t j = 0; j < patch.window.count; ++j) {
    const double noise = 1 / model.factors.inverse_noise[patch.window.first + j];
    patch.spectrum[j] *= noise;
    patch.variances[j] *= noise * noise;
  }
  if (options.derivative == 0) return;
  const std::size_t points = model.factors.points;
  std::vector<double> whole(points);
  std::vector<double> errors(points);
  std::ranges::copy(patch.spectrum, &whole[patch.window.first]);
  Options plain = unpooled(options);
  plain.derivative = options.derivative;
  plain.threads = 1;
  filter_in_place(whole, points, plain,
                  {.unit = std::sqrt(std::ranges::max(patch.variances)), .given = true},
                  has_local_stage(plain) ? errors.data() : nullptr);
  for (std::size_t j = 0; j < patch.window.count; ++j) {
    const std::size_t point = patch.window.first + j;
    const bool is_inner = point >= lopsided_points && point + lopsided_points < points;
    patch.spectrum[j] = is_inner && std::isfinite(whole[point]) ? whole[point] : 0;
    patch.variances[j] = std::fmax(std::pow(errors[point], 2), 0);
  }
}

}  // namespace

std::vector<Box> guard_tiles(const Map& map, Chunk range) {
  const Box whole = whole_box(map);
  const std::ptrdiff_t side = std::clamp<std::ptrdiff_t>(
      2 * std::llround(std::sqrt(tile_values / static_cast<double>(map.points))),
      std::ptrdiff_t{16}, std::ptrdiff_t{160});
  std::vector<Box> tiles =
      tiles_of(whole, side * std::max(side / 2 / whole.height(), std::ptrdiff_t{1}), side);
  const Box wanted = box_around(map, range);
  std::erase_if(tiles, [&](const Box& tile) { return tile.within(wanted).pixels() == 0; });
  return tiles;
}

Box with_guard_halo(const Map& map, const Box& tile) {
  return tile.grown(tile_halo, tile_halo).within(whole_box(map));
}

Chunk guard_surroundings(const Map& map, Chunk range) {
  const std::vector<Box> tiles = guard_tiles(map, range);
  const Box all{tiles.front().left, tiles.front().top, tiles.back().right, tiles.back().bottom};
  return pixels_of(map, with_guard_halo(map, all));
}

std::size_t guard_bytes(const PoolModel& model, const Map& map, std::size_t value_bytes) {
  const Box tile =
      guard_tiles(map, {0, 1}).front().grown(tile_halo, map.lines() > 1 ? tile_halo : 0);
  const std::size_t scores = kernels::Planes<float>::count(static_cast<int>(model.rank)) + 6;
  return tile.pixels() *
         ((map.points + scores) * value_bytes + 2 * (model.rank + 1) * sizeof(double));
}

template <class Real>
std::vector<RestoredPatch> guard_tile(GuardedTile<Real>& held, const Box& tile,
                                      const PoolModel& model, const Options& options) {
  std::vector<RestoredPatch> patches = PatchFinder<Real>(held).find();
  for (RestoredPatch& patch : patches) patch.own = patch.box.within(tile);
  std::erase_if(patches, [](const RestoredPatch& patch) { return patch.own.pixels() == 0; });
  for (RestoredPatch& patch : patches) to_output(model, options, patch);
  return patches;
}

template std::vector<RestoredPatch> guard_tile(GuardedTile<float>&, const Box&, const PoolModel&,
                                               const Options&);
template std::vector<RestoredPatch> guard_tile(GuardedTile<double>&, const Box&, const PoolModel&,
                                               const Options&);

}  // namespace entrospec
