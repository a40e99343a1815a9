#include "pool/apply/patch_scan.hpp"

#include <bit>
#include <numeric>

#include "simd/pool_kernels.hpp"

namespace entrospec {
namespace {

constexpr long widest_box = 32;
constexpr long widest_band = 32;
/// The share is a tile's mean, and is not trusted below this for one place in it.
constexpr double least_share_left = 0.4;
/// A squared sum must exceed twice the log of the map's values by this. bench/maps.py counts the
/// maps in which noise does so.
constexpr double patch_margin = 21;
/// A map has far fewer large patches than small ones, so chance makes less of them. This share of
/// that is allowed for, as in the multiscale tests of Dümbgen and Spokoiny.
constexpr double size_allowance = 0.6;

double mean_slope(const PixelModel& model, Chunk band) {
  const auto slopes = std::span(model.noise_slope).subspan(band.first, band.count);
  return std::reduce(slopes.begin(), slopes.end()) / static_cast<double>(band.count);
}

/// Goes through the bands of one box after another.
template <class Real>
class BandScanner {
 public:
  BandScanner(long points, const SumNoise& noise, double least)
      : sums(2 * points), variances(2 * points), noise_(noise), least_(least) {
    for (long width = 1; width <= std::min(widest_band, points); width *= 2) {
      const long stride = std::max(width / 2, 1L);
      Level& level = levels_.emplace_back(Level{width, stride});
      for (long first = 0; first + width <= points / stride * stride; first += stride) {
        const Chunk band{static_cast<std::size_t>(first), static_cast<std::size_t>(width)};
        level.skews.push_back(static_cast<Real>(mean_slope(noise.model, band) / 3));
        // The larger boxes have the smaller share, so none is missed.
        level.shares.push_back(static_cast<Real>(noise.share_left(widest_box, band)));
      }
    }
  }

  /// Uses up the first half of `sums` and `variances`.
  void scan(const Box& box, std::vector<Suspect>& found) {
    if (box.width() != sized_for_.width() || box.height() != sized_for_.height()) set_limits(box);
    Suspect best{box, {}, least_};
    // Each level has the other half of the two rows.
    const auto half = [](std::vector<Real>& row, std::size_t level) {
      return &row[level % 2 * row.size() / 2];
    };
    for (std::size_t k = 0; k < levels_.size(); ++k) {
      const Level& level = levels_[k];
      const simd::BandSums<Real> bands{std::ssize(level.skews), half(sums, k),
                                       half(variances, k),      level.shares.data(),
                                       level.skews.data(),      level.limit};
      if (k > 0) kernels_.widen_bands(half(sums, k - 1), half(variances, k - 1), k > 1, bands);
      if (!kernels_.has_loud_band(bands)) continue;
      for (long j = 0; j < bands.count; ++j) {
        if (!simd::is_loud(bands, j)) continue;
        const Chunk band{static_cast<std::size_t>(j * level.stride),
                         static_cast<std::size_t>(level.width)};
        if (const double score = noise_.score(bands.sums[j], bands.variances[j], box, band);
            score > best.score)
          best = {box, band, score};
      }
    }
    if (best.band.count > 0) found.push_back(best);
  }

  std::vector<Real> sums, variances;

 private:
  struct Level {
    long width, stride;
    std::vector<Real> skews{}, shares{};
    Real limit = 0;
  };

  void set_limits(const Box& box) {
    sized_for_ = box;
    for (Level& level : levels_) {
      level.limit =
          static_cast<Real>(least_ * noise_.limit(static_cast<double>(box.pixels() * level.width)) *
                            noise_.sharing(box.width(), box.height()) *
                            (level.width > 1 ? noise_.model.widening : 1));
    }
  }

  const simd::PoolKernels<Real>& kernels_ = simd::pick_pool_kernels<Real>();
  const SumNoise& noise_;
  double least_;
  Box sized_for_{};
  std::vector<Level> levels_;
};

/// Of the 2 by 2 cells from (x, y), as far as there are any.
template <class Real>
void add_four(const ResidualSums<Real>& cells, const std::vector<Real>& values, long x, long y,
              const Real* blank, Real* sum) {
  const auto cell = [&](long right, long down) {
    return x + right < cells.columns && y + down < cells.lines
               ? &values[cells.start(x + right, y + down)]
               : blank;
  };
  const std::array rows{cell(0, 0), cell(1, 0), cell(0, 1), cell(1, 1)};
#pragma omp simd
  for (long j = 0; j < cells.points; ++j)
    sum[j] = (rows[0][j] + rows[1][j]) + (rows[2][j] + rows[3][j]);
}

}  // namespace

/// Sums from the first corner, over x, y and the points.
class RunningSums {
 public:
  template <class Real>
  RunningSums(const ResidualSums<Real>& pixels, const std::vector<Real>& values)
      : steps_{pixels.points + 1, (pixels.columns + 1) * (pixels.points + 1), 1},
        sums_((pixels.lines + 1) * steps_[1]) {
    for (long y = 0; y < pixels.lines; ++y) {
      for (long x = 0; x < pixels.columns; ++x) {
        double* const own = &sums_[(y + 1) * steps_[1] + (x + 1) * steps_[0] + 1];
        double along = 0;
        for (long j = 0; j < pixels.points; ++j) {
          along += values[pixels.start(x, y) + j];
          own[j] = along + own[j - steps_[0]] + own[j - steps_[1]] - own[j - steps_[0] - steps_[1]];
        }
      }
    }
  }

  /// The first and the end of x, of y and of the points.
  [[nodiscard]] double over(const std::array<long, 6>& sides) const {
    double sum = 0;
    for (unsigned corner = 0; corner < 8; ++corner) {
      long place = 0;
      for (unsigned axis = 0; axis < 3; ++axis)
        place += sides.at(2 * axis + (corner >> axis & 1U)) * steps_.at(axis);
      sum += std::popcount(corner) % 2 == 1 ? sums_[place] : -sums_[place];
    }
    return sum;
  }

 private:
  std::array<long, 3> steps_;
  std::vector<double> sums_;
};

SumNoise::SumNoise(const PoolModel& pooled, double map_values, SharesLeft shares_left)
    : model(pooled.pixels),
      map_values_(map_values),
      rank_(pooled.rank),
      shares_left_(std::move(shares_left)),
      running_loadings_((pooled.factors.points + 1) * rank_) {
  const Factors& factors = pooled.factors;
  for (std::size_t k = 0; k < rank_; ++k) {
    const auto whitened = [&](std::size_t j) {
      return factors.fit[(k + 1) * factors.points + j] * factors.inverse_noise[j];
    };
    double norm = 0;
    for (std::size_t j = 0; j < factors.points; ++j) norm += whitened(j) * whitened(j);
    for (std::size_t j = 0; j < factors.points; ++j)
      running_loadings_[(j + 1) * rank_ + k] =
          running_loadings_[j * rank_ + k] + whitened(j) / std::sqrt(norm);
  }
}

double SumNoise::share_left(long pixels, Chunk band) const {
  const std::vector<double>& left = shares_left_.at(pixels < 4 ? 0 : pixels < 16 ? 1 : 2);
  double taken = 0;
  for (std::size_t k = 0; k < rank_; ++k) {
    const double overlap = running_loadings_[(band.first + band.count) * rank_ + k] -
                           running_loadings_[band.first * rank_ + k];
    taken += overlap * overlap * (1 - left[k]);
  }
  return std::fmax(1 - taken / static_cast<double>(band.count), least_share_left);
}

double SumNoise::sharing(long width, long height) const {
  const auto along = [](const std::array<double, 2>& correlations, long size) {
    double sum = 1;
    for (long distance = 1; distance < std::min(size, 3L); ++distance)
      sum += 2 * correlations.at(distance - 1) *
             (1 - static_cast<double>(distance) / static_cast<double>(size));
    return sum;
  };
  return along(model.sharing.along, width) * along(model.sharing.across, height);
}

double SumNoise::limit(double values) const {
  return 2 * (std::log(map_values_) - size_allowance * std::log(values)) + patch_margin;
}

double SumNoise::squared_deviations(double sum, double variance, const Box& box, Chunk band) const {
  // Where one event is spread over several values, it is also that much larger in their sum.
  const double shared = sharing(box.width(), box.height()) * (band.count > 1 ? model.widening : 1);
  const double skew = std::max(sum, 0.0) * mean_slope(model, band) / 3;
  if (!(variance > 1e-6)) return 0;
  return sum * sum / shared / (variance * share_left(box.pixels(), band) + skew);
}

double SumNoise::score(double sum, double variance, const Box& box, Chunk band) const {
  return squared_deviations(sum, variance, box, band) /
         limit(static_cast<double>(box.pixels() * band.count));
}

template <class Real>
std::vector<Suspect> scan_residual(const ResidualSums<Real>& cells, const Box& box,
                                   const SumNoise& noise, double least) {
  BandScanner<Real> bands(cells.points, noise, least);
  std::vector<Suspect> found;
  const auto box_at = [&](long x, long y, long step, long side) {
    const long left = box.left + x * step;
    const long top = box.top + y * step;
    return Box{left, top, left + side, top + side}.within(box);
  };
  for (long y = 0; y < cells.lines; ++y) {
    for (long x = 0; x < cells.columns; ++x) {
      std::copy_n(&cells.sums[cells.start(x, y)], cells.points, bands.sums.data());
      std::copy_n(&cells.variances[cells.start(x, y)], cells.points, bands.variances.data());
      bands.scan(box_at(x, y, 2, 2), found);
    }
  }
  const std::vector<Real> blank(cells.points);
  ResidualSums<Real> coarse{};
  const ResidualSums<Real>* own = &cells;
  for (long step = 2; 2 * step <= widest_box && own->columns * own->lines > 1; step *= 2) {
    ResidualSums<Real> next{(own->columns + 1) / 2, (own->lines + 1) / 2, cells.points};
    for (long y = 0; y < own->lines; ++y) {
      for (long x = 0; x < own->columns; ++x) {
        add_four(*own, own->sums, x, y, blank.data(), bands.sums.data());
        add_four(*own, own->variances, x, y, blank.data(), bands.variances.data());
        if (x % 2 == 0 && y % 2 == 0) {
          std::copy_n(bands.sums.data(), cells.points, &next.sums[next.start(x / 2, y / 2)]);
          std::copy_n(bands.variances.data(), cells.points,
                      &next.variances[next.start(x / 2, y / 2)]);
        }
        bands.scan(box_at(x, y, step, 2 * step), found);
      }
    }
    coarse = std::move(next);
    own = &coarse;
  }
  std::ranges::stable_sort(found, std::greater(), &Suspect::score);
  return found;
}

template <class Real>
Suspect outline(const ResidualSums<Real>& pixels, const Box& around, Chunk window,
                const SumNoise& noise, Suspect suspect) {
  const RunningSums sums(pixels, pixels.sums);
  const RunningSums variances(pixels, pixels.variances);
  const auto judged = [&](const std::array<long, 6>& sides) {
    const Box box{around.left + sides[0], around.top + sides[2], around.left + sides[1],
                  around.top + sides[3]};
    const Chunk band{window.first + sides[4], static_cast<std::size_t>(sides[5] - sides[4])};
    return Suspect{box, band, noise.score(sums.over(sides), variances.over(sides), box, band)};
  };
  const auto first = static_cast<long>(suspect.band.first - window.first);
  std::array sides{suspect.box.left - around.left,
                   suspect.box.right - around.left,
                   suspect.box.top - around.top,
                   suspect.box.bottom - around.top,
                   first,
                   first + static_cast<long>(suspect.band.count)};
  const std::array sizes{pixels.columns, pixels.lines, pixels.points};
  suspect = judged(sides);
  for (double before = -1; suspect.score > before;) {
    before = suspect.score;
    for (std::size_t side = 0; side < sides.size(); ++side) {
      std::array tried = sides;
      const long last = side % 2 == 0 ? sides.at(side + 1) - 1 : sizes.at(side / 2);
      for (long& place = tried.at(side) = side % 2 == 0 ? 0 : sides.at(side - 1) + 1; place <= last;
           ++place) {
        if (const Suspect other = judged(tried); other.score > suspect.score)
          std::tie(suspect, sides) = std::pair(other, tried);
      }
    }
  }
  return suspect;
}

template std::vector<Suspect> scan_residual(const ResidualSums<float>&, const Box&, const SumNoise&,
                                            double);
template std::vector<Suspect> scan_residual(const ResidualSums<double>&, const Box&,
                                            const SumNoise&, double);
template Suspect outline(const ResidualSums<float>&, const Box&, Chunk, const SumNoise&, Suspect);
template Suspect outline(const ResidualSums<double>&, const Box&, Chunk, const SumNoise&, Suspect);

}  // namespace entrospec
