#include "pool/apply/sum_noise.hpp"

#include <cmath>
#include <numeric>

namespace entrospec {
namespace {

/// The share is a tile's mean, and is not trusted below this for one place in it.
constexpr double least_share_left = 0.4;
/// A squared sum must exceed twice the log of the map's values by the first of these, and to be
/// reported by the second more. bench/maps.py counts the maps in which noise is.
constexpr double patch_margin = 21, reporting_margin = 5;
/// A map has far fewer large patches than small ones, so chance makes less of them. This share of
/// that is allowed for, as in the multiscale tests of Dümbgen and Spokoiny.
constexpr double size_allowance = 0.6;

// The limit for the rest of a feature. These keep the particles of bench/maps.py, at the price of
// about one patch of noise in 3000 pixels.
/// For a square patch it is the first of these, less twice the log of its values; or the second.
constexpr double rest_margin = 41, least_rest_limit = 26;
/// For the log of its long side over its short one. Chance makes strips as readily as squares.
constexpr double strip_price = 6;
/// It applies from where the components hold the first of these shares of a band. From the second
/// it applies by half, since such a feature is theirs, and gets its contrast back as a region.
constexpr double partly_held = 0.1, mostly_held = 0.7, held_ramp = 0.2;

/// Where the components hold less of a band than this, the estimates say nothing of it.
constexpr double least_telling_share = 0.02;

}  // namespace

SumNoise::SumNoise(const PoolModel& pooled, const Map& map, SharesLeft shares_left)
    : model(pooled.pixels),
      log_map_values_(std::log(static_cast<double>(map.spectra * map.points))),
      is_series_(map.lines() == 1),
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

double SumNoise::share_left(long pixels, Chunk band) const {
  const std::vector<double>& left = shares_left_.at(pixels < 4 ? 0 : pixels < 16 ? 1 : 2);
  double taken = 0;
  for (std::size_t k = 0; k < rank_; ++k) taken += std::pow(overlap(band, k), 2) * (1 - left[k]);
  return std::max(1 - taken / static_cast<double>(band.count), least_share_left);
}

double SumNoise::skew(Chunk band) const {
  return (running_slopes_[band.first + band.count] - running_slopes_[band.first]) /
         static_cast<double>(3 * band.count);
}

double SumNoise::widening(const Box& box, std::size_t points) const {
  return sum_widening(model.sharing, box.width(), box.height()) * (points > 1 ? model.widening : 1);
}

double SumNoise::squared_deviations(const PatchSum& patch) const {
  const auto& [box, band, sum, variance] = patch;
  if (!(variance > 1e-6)) return 0;
  // Where one event is spread over several values, it is also that much larger in their sum.
  return sum * sum / widening(box, band.count) /
         (variance * share_left(box.pixels(), band) + std::max(sum, 0.0) * skew(band));
}

double SumNoise::limit(double values) const {
  return 2 * (log_map_values_ - size_allowance * std::log(values)) + patch_margin;
}

double SumNoise::reporting_limit(const Box& box, Chunk band) const {
  return limit(static_cast<double>(box.pixels() * band.count)) + reporting_margin;
}

double SumNoise::restoring_limit(const Box& box, Chunk band) const {
  const auto values = static_cast<double>(box.pixels() * band.count);
  double held = 0;
  for (std::size_t k = 0; k < rank_; ++k) held += std::pow(overlap(band, k), 2);
  held /= static_cast<double>(band.count);
  const double whole = limit(values);
  const double elongation = is_series_ ? 0
                                       : std::abs(std::log(static_cast<double>(box.width()) /
                                                           static_cast<double>(box.height())));
  const double rest =
      std::max(rest_margin - 2 * std::log(values), least_rest_limit) + strip_price * elongation;
  const auto beyond = [&](double share) {
    return std::clamp((held - share) / held_ramp, 0.0, 1.0);
  };
  return std::lerp(whole, std::min(rest, whole), beyond(partly_held) - beyond(mostly_held) / 2);
}

double SumNoise::kept_contrast(const PatchSum& patch, const ScoreSums& scores,
                               const Eigen::MatrixXd& precision) const {
  ScoreVector overlaps(scores.rank);
  for (int k = 0; k < scores.rank; ++k) overlaps[k] = overlap(patch.band, k);
  const ScoreVector weights = precision.lazyProduct(overlaps);
  return weights.dot(scores.contrast(patch.box)) /
         std::sqrt(weights.dot(overlaps) +
                   least_telling_share * static_cast<double>(patch.band.count));
}

}  // namespace entrospec
