// A quick look for what stands out of the residual over a box of pixels and a band of points.
#pragma once

#include <optional>

#include "pool/apply/residual.hpp"
#include "pool/apply/sum_noise.hpp"
#include "simd/pool_kernels.hpp"

namespace entrospec {

inline constexpr std::ptrdiff_t widest_box = 32, widest_band = 32;
/// From cells of this side on, boxes of three cells a side are tried beside those of two. Such
/// cells are few, so that costs little.
inline constexpr std::ptrdiff_t least_side_for_threes = 4;

using Scored = std::pair<double, PatchSum>;

/// The boxes of `count` by `count` cells, of which one starts at each cell.
struct BoxScan {
  CellGrid cells;
  int count;

  [[nodiscard]] Box box_at(std::ptrdiff_t x, std::ptrdiff_t y) const {
    return cells.covered_by({{{x, x + count}, {y, y + count}}}).first;
  }
  /// The boxes of two that tile the image are the cells of the next scan.
  [[nodiscard]] CellGrid coarser() const { return {cells.box, 2 * cells.side, cells.window}; }
};

/// Boxes of 4 to 32 pixels a side, from `cells` of 2 by 2.
inline std::vector<BoxScan> box_scans(CellGrid cells) {
  std::vector<BoxScan> scans;
  for (; 2 * cells.side <= widest_box && cells.columns * cells.lines > 1;
       cells = scans.back().coarser()) {
    if (cells.side >= least_side_for_threes && 3 * cells.side <= widest_box)
      scans.push_back({cells, 3});
    scans.push_back({cells, 2});
  }
  return scans;
}

inline std::vector<PatchSum> loudest_first(std::vector<Scored> found) {
  std::ranges::stable_sort(found, std::greater(), &Scored::first);
  std::vector<PatchSum> suspects(found.size());
  std::ranges::transform(found, suspects.begin(), &Scored::second);
  return suspects;
}

/// Goes through the bands of one box after another. Most have the size of the `usual` one.
template <class Real>
class BandScanner {
 public:
  BandScanner(std::ptrdiff_t points, const Box& usual, const SumNoise& noise, double least)
      : sums(2 * points), variances(2 * points), noise_(noise), least_(least) {
    for (std::ptrdiff_t width = 1; width <= std::min(widest_band, points); width *= 2) {
      const std::ptrdiff_t stride = std::max(width / 2, std::ptrdiff_t{1});
      Level& level = levels_.emplace_back(Level{width, stride});
      for (std::ptrdiff_t first = 0; first + width <= points / stride * stride; first += stride) {
        const Chunk band{static_cast<std::size_t>(first), static_cast<std::size_t>(width)};
        const double limit = least * noise.limit(usual, band);
        level.skews.push_back(static_cast<Real>(limit * noise.skew(band)));
        level.shares.push_back(static_cast<Real>(limit * noise.share_left(usual.pixels(), band)));
      }
    }
  }

  /// Uses up the first half of `sums` and `variances`.
  void scan(const Box& box, std::vector<Scored>& found) {
    Scored best{least_, {}};
    // Each level has the other half of the two rows.
    const auto half = [](std::vector<Real>& row, std::size_t level) {
      return &row[level % 2 * row.size() / 2];
    };
    const std::array widenings{static_cast<Real>(noise_.widening(box, 1)),
                               static_cast<Real>(noise_.widening(box, 2))};
    for (std::size_t k = 0; k < levels_.size(); ++k) {
      const Level& level = levels_[k];
      const simd::BandSums<Real> bands{std::ssize(level.skews), half(sums, k),
                                       half(variances, k),      level.shares.data(),
                                       level.skews.data(),      widenings[k > 0 ? 1 : 0]};
      if (k > 0) kernels_.widen_bands(half(sums, k - 1), half(variances, k - 1), k > 1, bands);
      if (!kernels_.has_loud_band(bands)) continue;
      for (std::ptrdiff_t j = 0; j < bands.count; ++j) {
        if (!simd::is_loud(bands, j)) continue;
        const Chunk band{static_cast<std::size_t>(j * level.stride),
                         static_cast<std::size_t>(level.width)};
        const PatchSum patch{box, band, bands.sums[j], bands.variances[j]};
        if (const double score = noise_.over_limit(patch); score > best.first)
          best = {score, patch};
      }
    }
    if (best.first > least_) found.push_back(best);
  }

  /// For a card's screen, whose limit for a box is its widening at one point.
  [[nodiscard]] std::vector<kernels::BandLimit<Real>> limits() const {
    std::vector<kernels::BandLimit<Real>> all;
    for (const Level& level : levels_) {
      const auto widening = static_cast<Real>(noise_.widening({0, 0, 1, 1}, level.width));
      for (std::ptrdiff_t j = 0; j < std::ssize(level.skews); ++j) {
        all.push_back({static_cast<int>(j * level.stride), static_cast<int>(level.width),
                       widening * level.shares[j], widening * level.skews[j]});
      }
    }
    return all;
  }

  std::vector<Real> sums, variances;

 private:
  struct Level {
    std::ptrdiff_t width, stride;
    std::vector<Real> skews{}, shares{};
  };

  const simd::PoolKernels<Real>& kernels_ = simd::pick_pool_kernels<Real>();
  const SumNoise& noise_;
  double least_;
  std::vector<Level> levels_;
};

/// Of the `Count` by `Count` cells from (x, y), as far as there are any.
template <int Count, class Real>
void add_cells(const ResidualSums<Real>& cells, const std::pmr::vector<Real>& values,
               std::ptrdiff_t x, std::ptrdiff_t y, const Real* blank, Real* sum) {
  std::array<const Real*, std::size_t{Count} * Count> rows{};
  for (int i = 0; i < Count * Count; ++i) {
    const bool is_inside = x + i % Count < cells.columns && y + i / Count < cells.lines;
    rows.at(i) = is_inside ? &values[cells.start(x + i % Count, y + i / Count)] : blank;
  }
#pragma omp simd
  for (std::ptrdiff_t j = 0; j < cells.points; ++j)
    sum[j] = std::apply([j](auto... row) { return (row[j] + ...); }, rows);
}

/// Scans the boxes of `Count` by `Count` cells. `coarser`, if any, gets those that tile the image.
template <int Count, class Real>
void scan_boxes(const ResidualSums<Real>& cells, const SumNoise& noise, double least,
                std::vector<Scored>& found, ResidualSums<Real>* coarser = nullptr) {
  const BoxScan scan{cells, Count};
  BandScanner<Real> bands(cells.points, scan.box_at(0, 0), noise, least);
  const std::vector<Real> blank(cells.points);
  for (std::ptrdiff_t y = 0; y < cells.lines; ++y) {
    for (std::ptrdiff_t x = 0; x < cells.columns; ++x) {
      add_cells<Count>(cells, cells.sums, x, y, blank.data(), bands.sums.data());
      add_cells<Count>(cells, cells.variances, x, y, blank.data(), bands.variances.data());
      if (coarser != nullptr && x % Count == 0 && y % Count == 0) {
        const std::ptrdiff_t start = coarser->start(x / Count, y / Count);
        std::copy_n(bands.sums.data(), cells.points, &coarser->sums[start]);
        std::copy_n(bands.variances.data(), cells.points, &coarser->variances[start]);
      }
      bands.scan(scan.box_at(x, y), found);
    }
  }
}

/// Tries bands of 1 to 32 points in the boxes of `box_scans`. Returns each box's loudest band, if
/// it passes the share `least` of SumNoise::limit; the loudest first.
template <class Real>
std::vector<PatchSum> scan_residual(const ResidualSums<Real>& cells, const SumNoise& noise,
                                    double least) {
  std::vector<Scored> found;
  std::optional<ResidualSums<Real>> coarse;
  for (const BoxScan& scan : box_scans(cells)) {
    const ResidualSums<Real>& own = coarse ? *coarse : cells;
    if (scan.count == 3) {
      scan_boxes<3>(own, noise, least, found);
      continue;
    }
    ResidualSums<Real> next{scan.coarser(), cells.memory};
    scan_boxes<2>(own, noise, least, found, &next);
    coarse.emplace(std::move(next));
  }
  return loudest_first(std::move(found));
}

}  // namespace entrospec
