// Finds the patches of one tile that have lost more than noise.
#pragma once

#include <cmath>
#include <optional>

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
/// The sides of the boxes whose texture is measured.
inline constexpr std::array texture_sides{4L, 8L, 16L};

// What pooling kept of a feature supports the case for the rest. These were set on the particles
// of bench/maps.py.
/// The contrast counts beyond so many standard deviations.
inline constexpr double usual_contrast = 1;
/// Its square counts in full up to about this, and then by its log: a map's strongest features
/// would otherwise draw every outline to them.
inline constexpr double full_support = 10;
/// It counts at most so many times the squared loss beyond that which is negligible.
inline constexpr double support_for_loss = 4, negligible_loss = 2;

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
        cells_(with_residual(scores, cleaner, {scores.box, 2, {0, points_}, &memory})),
        score_sums_(scores),
        textures_{{{score_sums_, texture_sides[0]},
                   {score_sums_, texture_sides[1]},
                   {score_sums_, texture_sides[2]}}} {}

  std::vector<RestoredPatch> find() {
    // A box names only its loudest band, and a loud patch may hide a weaker one.
    for (auto before = patches_.size(); !is_full(); before = patches_.size()) {
      for (std::size_t tried = 0;
           const PatchSum& suspect : scan_residual(cells_, noise_, scan_share)) {
        if (is_full() || ++tried > loudest_suspects + 4 * (patches_.size() - before)) break;
        examine(suspect.box, suspect.band);
      }
      if (std::ranges::none_of(std::span(patches_).subspan(before), &RestoredPatch::is_reported))
        break;
    }
    // The loss of a particle that pooling has kept may be too small for that scan.
    for (const Texture& texture : textures_) {
      for (const Box& box : texture.rarest_boxes()) {
        if (!is_full()) examine(box, std::nullopt);
      }
    }
    return std::move(patches_);
  }

 private:
  [[nodiscard]] bool is_full() const {
    return patches_.size() == most_patches_in_tile || examined_ == 4 * most_patches_in_tile;
  }

  /// From a patch near this box to its score, which is above 1 where it is to go back:
  ///   score   = (loss + support) / restoring_limit
  ///   support = min(F log(1 + kept^2 / F), support_for_loss (loss - negligible_loss))
  /// F is `full_support`. In standard deviations, `loss` is the square of the residual's sum, and
  /// `kept` is the estimates' contrast in the same direction, beyond `usual_contrast`.
  [[nodiscard]] auto judge_for(const Box& box) const {
    const long side = std::max(box.width(), box.height());
    const auto nearest =
        std::ranges::count_if(texture_sides, [&](long own) { return 3 * own <= 2 * side; });
    const Texture& texture = textures_.at(std::min<std::size_t>(nearest, textures_.size() - 1));
    return [this, precision = texture.precision_apart_from(box)](const PatchSum& patch) {
      const double loss = noise_.squared_deviations(patch);
      if (loss < negligible_loss) return 0.0;
      const double contrast = noise_.kept_contrast(patch, score_sums_, precision);
      const double kept = std::max((patch.sum > 0 ? contrast : -contrast) - usual_contrast, 0.0);
      const double support = std::min(full_support * std::log1p(kept * kept / full_support),
                                      support_for_loss * (loss - negligible_loss));
      return (loss + support) / noise_.restoring_limit(patch.box, patch.band);
    };
  }

  /// In what is left of the cells. Without a `band`, it is the best of those of 2, 4, ... points.
  template <class Judge>
  [[nodiscard]] PatchSum summed(const Box& box, std::optional<Chunk> band,
                                const Judge& judge) const {
    const auto [sums, variances] =
        cells_.running_sums(cells_.stretches_of(box, band.value_or(cells_.window)), 2);
    if (band) return {box, *band, sums.back(), variances.back()};
    PatchSum best{box, cells_.window};
    double most = 0;
    for (std::size_t width = 2; width <= widest_band; width *= 2) {
      for (std::size_t j = 0; j + width <= points_; j += width / 2) {
        const PatchSum patch{
            box, {j, width}, sums[j + width] - sums[j], variances[j + width] - variances[j]};
        if (patch.sum * patch.sum < negligible_loss * patch.variance) continue;
        if (const double score = judge(patch); score > most)
          std::tie(most, best) = std::pair(score, patch);
      }
    }
    return best;
  }

  /// Outlines it among the cells, which are at hand, and only then among the pixels.
  void examine(const Box& box, std::optional<Chunk> band) {
    const auto judge = judge_for(box);
    PatchSum found = summed(box, band, judge);
    if (judge(found) < scan_share) return;
    const long margin = std::max(box.width(), box.height()) / 2 + 1;
    found = outline(cells_, box.grown(margin, margin).within(scores_.box),
                    window_around(found.band), found, judge);
    // The share of its score that is left where a side is a pixel off.
    const auto blunted = [](long size) { return 1 - 1 / static_cast<double>(size + 1); };
    if (judge(found) < blunted(found.box.width()) * blunted(found.box.height()) * noise_slack)
      return;

    ++examined_;
    ResidualSums<Real> pixels =
        with_residual(scores_, cleaner_,
                      {found.box.grown(3, 3).within(scores_.box), 1, window_around(found.band)});
    for (const RestoredPatch& patch : patches_) subtract(patch, pixels);
    found = outline(pixels, pixels.box, pixels.window, found, judge_for(found.box));
    const double score = judge_for(found.box)(found);
    const double excess = score > 1 ? excess_noise(pixels, found.box) : 1;
    if (!(score > excess)) return;
    RestoredPatch& patch = patches_.emplace_back(fit_patch(pixels, found, noise_));
    patch.is_reported =
        noise_.squared_deviations(found) > excess * noise_.reporting_limit(found.box, found.band);
    subtract(patch, cells_);
  }

  [[nodiscard]] Chunk window_around(Chunk band) const {
    return widened(band, 3 * band.count / 2 + 8, points_);
  }

  HeldScores<Real>& scores_;
  const Cleaner& cleaner_;
  std::size_t points_;
  SumNoise noise_;
  ResidualSums<Real> cells_;
  ScoreSums score_sums_;
  std::array<Texture, texture_sides.size()> textures_;
  std::vector<RestoredPatch> patches_;
  std::size_t examined_ = 0;
};

}  // namespace entrospec
