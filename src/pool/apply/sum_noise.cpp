#include "pool/apply/sum_noise.hpp"

#include <cmath>
#include <numeric>

namespace entrospec {
namespace {

/// The share is a tile's mean, and is not trusted below this for one place in it.
constexpr double least_share_left = 0.4;
/// A squared sum must exceed twice the log of the map's values by this. bench/maps.py counts the
/// maps in which noise does.
constexpr double patch_margin = 26;
/// A map has far fewer large patches than small ones, so chance makes less of them. This share of
/// that is allowed for, as in the multiscale tests of Dümbgen and Spokoiny.
constexpr double size_allowance = 0.6;

}  // namespace

SumNoise::SumNoise(const PoolModel& pooled, const Map& map, SharesLeft shares_left)
    : model(pooled.pixels),
      log_map_values_(std::log(static_cast<double>(map.spectra * map.points))),
      rank_(pooled.rank),
      shares_left_(std::move(shares_left)),
      running_loadings_((pooled.factors.points + 1) * rank_),
      running_slopes_(pooled.factors.points + 1) {
  const Factors& factors = pooled.factors;
  std::partial_sum(model.noise_slope.begin(), model.noise_slope.end(), running_slopes_.begin() + 1);
  for (std::size_t k = 0; k < rank_; ++k) {
    double norm = 0;
    for (std::size_t j = 0; j < factors.points; ++j) norm += std::pow(factors.whitened(k, j), 2);
    for (std::size_t j = 0; j < factors.points; ++j)
      running_loadings_[(j + 1) * rank_ + k] =
          running_loadings_[j * rank_ + k] + factors.whitened(k, j) / std::sqrt(norm);
  }
}

double SumNoise::overlap(Chunk band, std::size_t score) const {
  return running_loadings_[(band.first + band.count) * rank_ + score] -
         running_loadings_[band.first * rank_ + score];
}

double SumNoise::share_left(std::ptrdiff_t pixels, Chunk band) const {
  const std::size_t box_class = pixels < 4 ? 0 : pixels < 16 ? 1 : 2;
  double taken = 0;
  for (std::size_t k = 0; k < rank_; ++k)
    taken += std::pow(overlap(band, k), 2) * (1 - shares_left_[k][box_class]);
  return std::max(1 - taken / static_cast<double>(band.count), least_share_left);
}

double SumNoise::skew(Chunk band) const {
  return (running_slopes_[band.first + band.count] - running_slopes_[band.first]) /
         static_cast<double>(3 * band.count);
}

double SumNoise::widening(const Box& box, std::size_t points) const {
  return sum_widening(model.sharing, box.width(), box.height()) * (points > 1 ? model.widening : 1);
}

double SumNoise::over_limit(const PatchSum& patch) const {
  const auto& [box, band, sum, variance] = patch;
  if (!(variance > 1e-6)) return 0;
  // Where one event is spread over several values, it is also that much larger in their sum.
  return sum * sum / (widening(box, band.count) * limit(box, band)) /
         (variance * share_left(box.pixels(), band) + std::max(sum, 0.0) * skew(band));
}

double SumNoise::limit(const Box& box, Chunk band) const {
  const auto values = static_cast<double>(box.pixels() * band.count);
  return 2 * (log_map_values_ - size_allowance * std::log(values)) + patch_margin;
}

}  // namespace entrospec
