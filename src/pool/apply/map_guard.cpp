#include "pool/apply/map_guard.hpp"

#include <cmath>
#include <numeric>

#include "base/option_checks.hpp"
#include "engine/choice/batch.hpp"
#include "pool/apply/guard_tiles.hpp"
#include "pool/apply/patch_scan.hpp"
#include "pool/apply/rare_features.hpp"
#include "pool/apply/region_contrast.hpp"
#include "pool/fit/loadings.hpp"

namespace entrospec {
namespace {

constexpr std::size_t most_patches_in_tile = 96;
/// The quick look misses the best box and band, which costs up to this share of the score.
constexpr double scan_share = 0.5;

/// In standard deviations of the residual, what a rare feature must have lost.
constexpr double least_feature_loss = 2.8;

/// The sum over a box of cells and a band of their points, and its variance.
template <class Real>
std::pair<double, double> band_sum(const ResidualSums<Real>& cells, const Box& box, Chunk band) {
  double sum = 0;
  double variance = 0;
  for (long y = box.top; y < box.bottom; ++y) {
    for (long x = box.left; x < box.right; ++x) {
      for (std::size_t j = band.first; j < band.first + band.count; ++j) {
        sum += cells.sums[cells.start(x, y) + j];
        variance += cells.variances[cells.start(x, y) + j];
      }
    }
  }
  return {sum, variance};
}

Chunk widened(Chunk band, std::size_t margin, std::size_t points) {
  const std::size_t first = band.first - std::min(band.first, margin);
  return {first, std::min(band.first + band.count + margin, points) - first};
}

/// Takes a patch off sums of the residual, which are of `box` and `window` in cells of that `side`.
template <class Real>
void subtract(const RestoredPatch& patch, ResidualSums<Real>& cells, const Box& box, long side,
              Chunk window) {
  const Box both = patch.box.within(box);
  const std::size_t end =
      std::min(window.first + window.count, patch.window.first + patch.window.count);
  for (long y = both.top; y < both.bottom; ++y) {
    for (long x = both.left; x < both.right; ++x) {
      const long start = cells.start((x - box.left) / side, (y - box.top) / side);
      const double amount = patch.amounts[patch.box.place_of(x, y)];
      for (std::size_t j = std::max(window.first, patch.window.first); j < end; ++j)
        cells.sums[start + j - window.first] -=
            static_cast<Real>(amount * patch.spectrum[j - patch.window.first]);
    }
  }
}

/// Its patches are whitened.
template <class Real>
class PatchFinder {
 public:
  PatchFinder(HeldScores<Real>& scores, const Cleaner& cleaner, SharesLeft shares_left)
      : scores_(scores),
        cleaner_(cleaner),
        points_(scores.map.points),
        noise_(scores.model, static_cast<double>(scores.map.spectra * points_),
               std::move(shares_left)),
        cells_(residual_sums(scores, cleaner, scores.box, 2, {0, points_})) {}

  std::vector<RestoredPatch> find() {
    // A box names only its loudest band, and a patch may hide a weaker one.
    for (std::size_t before = SIZE_MAX; before != patches_.size() && !is_full();) {
      before = patches_.size();
      for (const Suspect& suspect : scan_residual(cells_, scores_.box, noise_, scan_share)) {
        if (!is_full() && score_now(suspect) > scan_share) examine(suspect);
      }
    }
    for (const RareFeature& feature : find_rare_features(scores_)) examine(feature);
    return std::move(patches_);
  }

 private:
  [[nodiscard]] bool is_full() const {
    return patches_.size() == most_patches_in_tile || examined_ == 4 * most_patches_in_tile;
  }

  [[nodiscard]] double score_now(const Suspect& suspect) const {
    const Box& held = scores_.box;
    const Box& box = suspect.box;
    const auto [sum, variance] =
        band_sum(cells_,
                 {(box.left - held.left) / 2, (box.top - held.top) / 2,
                  (box.right - held.left + 1) / 2, (box.bottom - held.top + 1) / 2},
                 suspect.band);
    return noise_.score(sum, variance, suspect.box, suspect.band);
  }

  [[nodiscard]] Chunk window_around(Chunk band) const {
    return widened(band, 3 * band.count / 2 + 8, points_);
  }

  /// The residual of each pixel, less the patches so far.
  ResidualSums<Real> left_in(const Box& box, Chunk window) {
    ResidualSums<Real> pixels = residual_sums(scores_, cleaner_, box, 1, window);
    for (const RestoredPatch& patch : patches_) subtract(patch, pixels, box, 1, window);
    return pixels;
  }

  /// Its place, its band and its sign are known, so this is one test and no search.
  void examine(const RareFeature& feature) {
    const Box& box = feature.box;
    const Chunk window = window_around(feature.band);
    const ResidualSums<Real> pixels = left_in(box, window);
    const auto [sum, variance] = band_sum(pixels, {0, 0, box.width(), box.height()},
                                          {feature.band.first - window.first, feature.band.count});
    if (sum * feature.sign > 0 &&
        noise_.squared_deviations(sum, variance, box, feature.band) >
            least_feature_loss * least_feature_loss * excess_noise(pixels, box, box))
      patches_.push_back(fitted(pixels, box, window, {box, feature.band}));
  }

  void examine(const Suspect& suspect) {
    ++examined_;
    const long margin = std::max(suspect.box.width(), suspect.box.height()) / 2 + 1;
    const Box around = suspect.box.grown(margin, margin).within(scores_.box);
    const Chunk window = window_around(suspect.band);
    const ResidualSums<Real> pixels = left_in(around, window);
    const Suspect found = outline(pixels, around, window, noise_, suspect);
    if (!(found.score > excess_noise(pixels, around, found.box))) return;
    patches_.push_back(fitted(pixels, around, window, found));
    subtract(patches_.back(), cells_, scores_.box, 2, {0, points_});
  }

  /// Where the pixels are noisier than the model, by their differences from each other; else 1.
  [[nodiscard]] double excess_noise(const ResidualSums<Real>& pixels, const Box& around,
                                    const Box& box) const {
    const Box near = box.grown(1, 0).within(around);
    double squares = 0;
    double variance = 0;
    double count = 0;
    for (long y = near.top; y < near.bottom; ++y) {
      for (long x = near.left; x + 1 < near.right; ++x) {
        const long start = pixels.start(x - around.left, y - around.top);
        for (long j = start, k = start + pixels.points; j + 1 < start + pixels.points;
             ++j, ++k, ++count) {
          squares += std::pow(
              pixels.sums[j + 1] - pixels.sums[j] - pixels.sums[k + 1] + pixels.sums[k], 2);
          variance += 2 * (pixels.variances[j] + pixels.variances[k]);
        }
      }
    }
    return std::fmax(squares / variance - 6 / std::sqrt(count), 1);
  }

  /// The box's mean residual near the band. Its pixels get their own amounts of that, as far as
  /// they differ by more than noise, so a patch need not be a rectangle.
  [[nodiscard]] RestoredPatch fitted(const ResidualSums<Real>& pixels, const Box& around,
                                     Chunk window, const Suspect& found) const {
    const Box& box = found.box;
    RestoredPatch patch{box,
                        box,
                        std::vector<double>(box.pixels()),
                        window,
                        std::vector<double>(window.count),
                        std::vector<double>(window.count),
                        static_cast<int>(found.band.first + found.band.count / 2)};
    const auto for_each_pixel = [&](auto use) {
      for (long y = box.top; y < box.bottom; ++y) {
        for (long x = box.left; x < box.right; ++x) {
          const long start = pixels.start(x - around.left, y - around.top);
          if (pixels.variances[start] > 0)
            use(patch.amounts[box.place_of(x, y)], &pixels.sums[start], &pixels.variances[start]);
        }
      }
    };
    double count = 0;
    for_each_pixel([&](double& /*amount*/, const Real* sums, const Real* variances) {
      ++count;
      for (std::size_t j = 0; j < window.count; ++j) {
        patch.spectrum[j] += sums[j];
        patch.variances[j] += variances[j];
      }
    });
    // A line has wings beyond the band in which it stands out best.
    const double half_width = static_cast<double>(found.band.count) / 2;
    double norm = 0;
    for (std::size_t j = 0; j < window.count; ++j) {
      const double distance = std::abs(static_cast<double>(window.first + j) + 0.5 -
                                       static_cast<double>(found.band.first) - half_width);
      const double taper =
          std::clamp((3 * half_width + 1.5 - distance) / (half_width + 1), 0.0, 1.0) / count;
      patch.spectrum[j] *= taper;
      patch.variances[j] *= taper * taper * noise_.sharing(box.width(), box.height());
      norm += patch.spectrum[j] * patch.spectrum[j];
    }
    double mean = 0;
    double squares = 0;
    std::vector<double> noise;
    for_each_pixel([&](double& amount, const Real* sums, const Real* variances) {
      double& own = noise.emplace_back();
      for (std::size_t j = 0; j < window.count; ++j) {
        const double weight = patch.spectrum[j] / norm;
        amount += sums[j] * weight;
        own += variances[j] * weight * weight * noise_.model.widening;
      }
      mean += amount / count;
      squares += amount * amount / count;
    });
    // However alike the amounts are, a dark pixel beside bright ones must not get theirs.
    const double mean_noise = std::reduce(noise.begin(), noise.end()) / count;
    const double spread =
        std::fmax(squares - mean * mean - mean_noise * (1 + std::sqrt(8 / count)), mean_noise / 50);
    auto own = noise.begin();
    for_each_pixel([&](double& amount, const Real*, const Real*) {
      amount = 1 + spread / (spread + *own++) * (amount - mean);
    });
    return patch;
  }

  HeldScores<Real>& scores_;
  const Cleaner& cleaner_;
  std::size_t points_;
  SumNoise noise_;
  ResidualSums<Real> cells_;
  std::vector<RestoredPatch> patches_;
  std::size_t examined_ = 0;
};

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
    const double value = whole[patch.window.first + j];
    patch.spectrum[j] = std::isfinite(value) ? value : 0;
    patch.variances[j] = std::fmax(std::pow(errors[patch.window.first + j], 2), 0);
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
  return tile.pixels() *
         (map.points + kernels::Planes<float>::count(static_cast<int>(model.rank)) + 6) *
         value_bytes;
}

template <class Real>
std::vector<RestoredPatch> guard_scores(const PoolModel& model, const Map& map,
                                        const Cleaner& cleaner, const Options& options, Chunk range,
                                        const ScoreFile<Real>& scores,
                                        const ScoreFile<Real>& guarded, int workers) {
  const GuardTiles grid(map);
  const std::vector<Box> tiles = grid.meeting(box_around(map, range));
  std::vector<std::vector<RestoredPatch>> found(tiles.size());
  for_each_chunk({0, tiles.size()}, 1, workers, [&](int /*worker*/, Chunk one) {
    const Box& tile = tiles[one.first];
    HeldScores<Real> held(model, map, grid.with_halo(tile), scores);
    const SharesLeft shares_left = restore_region_contrast(held);
    held.write(tile, guarded);
    for (RestoredPatch& patch : PatchFinder<Real>(held, cleaner, shares_left).find()) {
      patch.own = patch.box.within(tile);
      if (patch.own.pixels() == 0) continue;
      to_output(model, options, patch);
      found[one.first].push_back(std::move(patch));
    }
  });
  std::vector<RestoredPatch> all;
  for (std::vector<RestoredPatch>& own : found) std::ranges::move(own, std::back_inserter(all));
  return all;
}

template std::vector<RestoredPatch> guard_scores(const PoolModel&, const Map&, const Cleaner&,
                                                 const Options&, Chunk, const ScoreFile<float>&,
                                                 const ScoreFile<float>&, int);
template std::vector<RestoredPatch> guard_scores(const PoolModel&, const Map&, const Cleaner&,
                                                 const Options&, Chunk, const ScoreFile<double>&,
                                                 const ScoreFile<double>&, int);

}  // namespace entrospec
