// Finds the patches of one tile that have lost more than noise.
#pragma once

#include <cmath>
#include <optional>

#include "pool/apply/islands.hpp"
#include "pool/apply/outline.hpp"
#include "pool/apply/patch_fit.hpp"
#include "pool/apply/patch_scan.hpp"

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

template <class Real>
void subtract(const RestoredPatch& patch, ResidualSums<Real>& cells) {
  const Box both = patch.box.within(cells.box);
  const Chunk window = cells.window;
  const std::size_t end =
      std::min(window.first + window.count, patch.window.first + patch.window.count);
  for (long y = both.top; y < both.bottom; ++y) {
    for (long x = both.left; x < both.right; ++x) {
      const long start = cells.start_at(x, y);
      const double amount = patch.amounts[patch.box.place_of(x, y)];
      for (std::size_t j = std::max(window.first, patch.window.first); j < end; ++j)
        cells.sums[start + j - window.first] -=
            static_cast<Real>(amount * patch.spectrum[j - patch.window.first]);
    }
  }
}

/// The large arrays go in `memory`, and the spectra of the patches are whitened.
template <class Real>
class PatchFinder {
 public:
  PatchFinder(HeldScores<Real>& scores, const Cleaner& cleaner, SharesLeft shares_left,
              std::pmr::memory_resource& memory)
      : scores_(scores),
        cleaner_(cleaner),
        points_(scores.map.points),
        noise_(scores.model, scores.map, std::move(shares_left)),
        cells_(with_residual(scores, cleaner, {scores.box, 2, {0, points_}, &memory})) {}

  std::vector<RestoredPatch> find() {
    for (const Island& island : find_islands(scores_)) {
      if (2 * patches_.size() >= most_patches_in_tile) break;
      add(fit_island(pixels_around(island.box, {0, points_}), island, noise_));
    }
    // A box names only its loudest band, and a loud patch may hide a weaker one.
    for (auto before = patches_.size(); !is_full(); before = patches_.size()) {
      for (std::size_t tried = 0;
           const PatchSum& suspect : scan_residual(cells_, noise_, scan_share)) {
        if (is_full() || ++tried > loudest_suspects + 4 * (patches_.size() - before)) break;
        examine(suspect.box, suspect.band);
      }
      if (patches_.size() == before) break;
    }
    return std::move(patches_);
  }

 private:
  [[nodiscard]] bool is_full() const {
    return patches_.size() >= most_patches_in_tile || examined_ == 4 * most_patches_in_tile;
  }

  /// Outlines it among the cells, which are at hand, and only then among the pixels.
  void examine(const Box& box, Chunk band) {
    const auto judge = [&](const PatchSum& patch) { return noise_.over_limit(patch); };
    const auto [sums, variances] = cells_.running_sums(cells_.stretches_of(box, band), 2);
    PatchSum found{box, band, sums.back(), variances.back()};
    if (judge(found) < scan_share) return;
    const long margin = std::max(box.width(), box.height()) / 2 + 1;
    found = outline(cells_, box.grown(margin, margin).within(scores_.box),
                    window_around(found.band), found, judge);
    // The share of its score that is left where a side is a pixel off.
    const auto blunted = [](long size) { return 1 - 1 / static_cast<double>(size + 1); };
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
    ResidualSums<Real> pixels =
        with_residual(scores_, cleaner_, {box.grown(3, 3).within(scores_.box), 1, window});
    for (const RestoredPatch& patch : patches_) subtract(patch, pixels);
    return pixels;
  }

  void add(RestoredPatch patch) { subtract(patches_.emplace_back(std::move(patch)), cells_); }

  [[nodiscard]] Chunk window_around(Chunk band) const {
    return widened(band, 3 * band.count / 2 + 8, points_);
  }

  HeldScores<Real>& scores_;
  const Cleaner& cleaner_;
  std::size_t points_;
  SumNoise noise_;
  ResidualSums<Real> cells_;
  std::vector<RestoredPatch> patches_;
  std::size_t examined_ = 0;
};

}  // namespace entrospec
