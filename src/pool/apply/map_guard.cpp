#include "pool/apply/map_guard.hpp"

#include <cmath>

#include "base/aligned_buffer.hpp"
#include "base/option_checks.hpp"
#include "filter/batch.hpp"
#include "pool/apply/guard_tiles.hpp"
#include "pool/apply/patch_finder.hpp"
#include "pool/fit/loadings.hpp"

namespace entrospec {
namespace {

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

Chunk guard_surroundings(const Map& map, Chunk range) {
  const GuardTiles grid(map);
  const std::vector<Box> tiles = grid.meeting(box_around(map, range));
  return pixels_of(map, grid.with_halo({tiles.front().left, tiles.front().top, tiles.back().right,
                                        tiles.back().bottom}));
}

std::size_t guard_bytes(const PoolModel& model, const Map& map, std::size_t value_bytes) {
  const GuardTiles grid(map);
  const Box tile =
      grid.meeting({0, 0, 1, 1}).front().grown(tile_halo, map.lines() > 1 ? tile_halo : 0);
  const std::size_t scores = kernels::Planes<float>::count(static_cast<int>(model.rank)) + 6;
  return tile.pixels() *
         ((map.points + scores) * value_bytes + 2 * (model.rank + 1) * sizeof(double));
}

template <class Real>
void guard_scores(const PoolModel& model, const Map& map, const Cleaner& cleaner,
                  const Options& options, Chunk range, const ScoreFile<Real>& scores,
                  const ScoreFile<Real>& guarded, PatchFile& patches, int workers) {
  const GuardTiles grid(map);
  const std::vector<Box> tiles = grid.meeting(box_around(map, range));
  std::vector<AlignedBuffer> buffers(workers);
  const std::size_t bytes = guard_bytes(model, map, sizeof(Real));
  for_each_chunk({0, tiles.size()}, 1, workers, [&](int worker, Chunk one) {
    // Fresh pages for each tile would take longer than the scan.
    std::pmr::monotonic_buffer_resource memory(buffers[worker].reserve<std::byte>(bytes), bytes);
    const Box& tile = tiles[one.first];
    HeldScores<Real> held(model, map, grid.with_halo(tile), scores);
    const SharesLeft shares_left = restore_region_contrast(held);
    held.write(tile, guarded);
    for (RestoredPatch& patch : find_patches(held, cleaner, shares_left, memory)) {
      patch.own = patch.box.within(tile);
      if (patch.own.pixels() == 0) continue;
      to_output(model, options, patch);
      patches.add(one.first, std::move(patch));
    }
  });
}

template void guard_scores(const PoolModel&, const Map&, const Cleaner&, const Options&, Chunk,
                           const ScoreFile<float>&, const ScoreFile<float>&, PatchFile&, int);
template void guard_scores(const PoolModel&, const Map&, const Cleaner&, const Options&, Chunk,
                           const ScoreFile<double>&, const ScoreFile<double>&, PatchFile&, int);

}  // namespace entrospec
