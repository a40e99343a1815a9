// Finds the patches of one tile that have lost more than noise.
#pragma once

#include <cmath>
#include <optional>

#include "pool/apply/guarded_tile.hpp"
#include "pool/apply/outline.hpp"
#include "pool/apply/patch_fit.hpp"

namespace entrospec {

inline constexpr std::size_t most_patches_in_tile = 96;
/// Of a scan's suspects, so many are examined, and four more for each that proves to be a patch.
inline constexpr std::size_t loudest_suspects = 96;
/// The quick look misses the best box and band, which leaves at least this share of the score.
inline constexpr double scan_share = 0.4;
/// Chance adds to the score of a finer outline, so a coarse one needs only this share of its due.
inline constexpr double noise_slack = 0.9;

inline Chunk widened(Chunk band, std::size_t margin, std::size_t points) {
  const std::size_t first = band.first - std::min(band.first, margin);
  return {first, std::min(band.first + band.count + margin, points) - first};
}

/// The spectra of the patches are whitened.
template <class Real>
class PatchFinder {
 public:
  explicit PatchFinder(GuardedTile<Real>& tile) : tile_(tile) {}

  std::vector<RestoredPatch> find() {
    for (const Island& island : tile_.islands()) {
      if (2 * patches_.size() >= most_patches_in_tile) break;
      add(fit_island(pixels_around(island.box, {0, points_}), island, noise_));
    }
    // A box names only its loudest band, and a loud patch may hide a weaker one.
    for (auto before = patches_.size(); !is_full(); before = patches_.size()) {
      const std::vector<PatchSum> suspects = tile_.scan(scan_share);
      std::vector<CellGrid> parts;
      parts.reserve(suspects.size());
      for (const PatchSum& suspect : suspects)
        parts.push_back(tile_.cells.around(reach_of(suspect.box), window_around(suspect.band)));
      for (std::size_t i = 0; i < suspects.size() && !is_full() &&
                              i < loudest_suspects + 4 * (patches_.size() - before);
           ++i)
        examine(tile_.residual_in(std::span(parts).subspan(i)), suspects[i].box, suspects[i].band);
      if (patches_.size() == before) break;
    }
    return std::move(patches_);
  }

 private:
  [[nodiscard]] bool is_full() const {
    return patches_.size() >= most_patches_in_tile || examined_ == 4 * most_patches_in_tile;
  }

  /// Outlines it among the cells, which are at hand, and only then among the pixels.
  void examine(const ResidualSums<Real>& cells, const Box& box, Chunk band) {
    const auto judge = [&](const PatchSum& patch) { return noise_.over_limit(patch); };
    const auto [sums, variances] = cells.running_sums(cells.stretches_of(box, band), 2);
    PatchSum found{box, band, sums.back(), variances.back()};
    if (judge(found) < scan_share) return;
    found = outline(cells, reach_of(box), window_around(found.band), found, judge);
    // The share of its score that is left where a side is a pixel off.
    const auto blunted = [](std::ptrdiff_t size) { return 1 - 1 / static_cast<double>(size + 1); };
    if (judge(found) < blunted(found.box.width()) * blunted(found.box.height()) * noise_slack)
      return;

    ++examined_;
    const ResidualSums<Real> pixels = pixels_around(found.box, window_around(found.band));
    found = outline(pixels, pixels.box, pixels.window, found, judge);
    if (judge(found) > 1 && judge(found) > excess_noise(pixels, found.box))
      add(fit_patch(pixels, found, noise_));
  }

  /// What the patches so far have left of them.
  [[nodiscard]] ResidualSums<Real> pixels_around(const Box& box, Chunk window) const {
    ResidualSums<Real> pixels = tile_.pixels(box.grown(3, 3).within(tile_.cells.box), window);
    for (const RestoredPatch& patch : patches_) subtract(patch, pixels);
    return pixels;
  }

  void add(RestoredPatch patch) { tile_.subtract(patches_.emplace_back(std::move(patch))); }

  [[nodiscard]] Box reach_of(const Box& box) const {
    const std::ptrdiff_t margin = std::max(box.width(), box.height()) / 2 + 1;
    return box.grown(margin, margin).within(tile_.cells.box);
  }

  [[nodiscard]] Chunk window_around(Chunk band) const {
    return widened(band, 3 * band.count / 2 + 8, points_);
  }

  GuardedTile<Real>& tile_;
  std::size_t points_ = tile_.cells.window.count;
  const SumNoise& noise_ = tile_.noise();
  std::vector<RestoredPatch> patches_;
  std::size_t examined_ = 0;
};

}  // namespace entrospec
