#include "noise/map/map_noise.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "dense/product.hpp"
#include "dense/solvers.hpp"
#include "noise/bound.hpp"
#include "noise/differences.hpp"
#include "noise/limits.hpp"
#include "noise/sample.hpp"

namespace entrospec {
namespace {

using Eigen::ArrayXd;
using Eigen::ArrayXXd;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// The noise has settled where it changes by less than this share in a round. Where components hold
/// much of each channel, it settles slowly. Counts of the wrong size lose their excess to false
/// components, a little in each round.
constexpr double settled_change = 0.1, settled_change_of_short = 0.002,
                 settled_change_of_counts = 0.015;

/// The bound by the other channels needs a matrix of their number, and twice as many pixels.
constexpr Index most_predicting_channels = 128, spare_pixels = 10;
/// The lowest band of resampled noise has up to so many times its mean
/// power.
constexpr double loudest_lowest_band = 3.5;

// These were set on bench/sweep.py.
/// Over the variance by the batch's model, and over that by like spectra: the most that there is.
constexpr double most_over_batch = 2.6, most_over_unshared = 3;
/// The same over that by the differences between neighbours.
constexpr double most_over_roughness = 3;
/// The first guess may be so far over the batch's, and a count so far over its known size.
constexpr double guess_over_batch = 1.5, most_over_counts = 1.5;
/// Among so many pixels, a channel has noise of its own if like spectra take off less than this
/// factor.
constexpr double pixels_for_own_noise = 100, no_better_prediction = 1.7;

/// Bends show as little as this part of blurred noise.
constexpr double most_over_guess = 10;
/// Of a group of noisy channels.
constexpr Index widest_own_noise = 3;

/// Few pixels are steadied by so many channels beside each.
Index steadying_reach(double pixels) { return static_cast<Index>(std::min(1000 / pixels, 24.0)); }

VectorXd steadied(const VectorXd& values, double pixels) {
  const Index reach = steadying_reach(pixels);
  return VectorXd::NullaryExpr(values.size(), [&](Index j) {
    const Index first = std::max<Index>(j - reach, 0);
    return values.segment(first, std::min(j + reach + 1, values.size()) - first).mean();
  });
}

VectorXd steadied_deviations(const VectorXd& variances, double pixels) {
  // Or dead channels, and those with a stray count, would get all the weight.
  const double least = std::max(1e-3 * variances.cwiseMax(0).mean(), 1e-280);
  // Nor may a loud channel come down by over three standard errors: it would become a component.
  const double sure = std::pow(std::max(1 - 3 * std::sqrt(2 / (9 * pixels)), 0.0), 3);
  return steadied(variances, pixels).cwiseMax(sure * variances).cwiseMax(least).cwiseSqrt();
}

/// Up to the first of so many `lags` that is not clear. They change along the axis as far as they
/// do so by more than chance, as where an instrument has resampled its detector.
MatrixXd clear_correlations(const LeftAtLag& left, const VectorXd& deviations, Index lags,
                            double pixels) {
  const Index points = deviations.size();
  const auto relative = [&](Index k) -> VectorXd {
    return left(k).cwiseQuotient(
        deviations.head(points - k).cwiseProduct(deviations.tail(points - k)));
  };
  const double variance = relative(0).mean();
  MatrixXd correlations(points, 0);
  for (Index k = 1; k <= lags; ++k) {
    const VectorXd own = relative(k) / variance;
    if (!limits::channel_correlation.is_passed_by(std::abs(own.mean()),
                                                  pixels * static_cast<double>(points)))
      break;
    const VectorXd change = steadied(own, pixels).array() - own.mean();
    // Half as much again, since neighbouring correlations share their errors.
    const double by_chance = 1.5 / (pixels * static_cast<double>(2 * steadying_reach(pixels) + 1));
    const double share = std::max(1 - by_chance / change.cwiseAbs2().mean(), 0.0);
    correlations.conservativeResize(points, k);
    correlations.col(k - 1).setConstant(own.mean());
    correlations.col(k - 1).head(points - k) += share * change;
  }
  return correlations.cwiseMax(-0.45).cwiseMin(0.99);
}

/// The least of what the other channels, like spectra, neighbours and the batch's model allow.
/// Short spectra have only their channels and their neighbours.
Ceiling ceiling_of(const Moments& moments, const NoiseHints& hints) {
  const Index points = moments.mean.size();
  if (moments.is_short) {
    const ArrayXd most =
        hints.ceiling.size() > 0 ? ArrayXd(hints.ceiling) : ArrayXd::Constant(points, HUGE_VAL);
    return {ceiling_by_channels(moments.covariance, moments.count, 0).guess.min(most), most};
  }
  const bool can_predict = points <= most_predicting_channels &&
                           moments.count > static_cast<double>(2 * points + spare_pixels);
  auto [guess, most, lags] =
      can_predict ? ceiling_by_channels(moments.covariance, moments.count,
                                        std::max(hints.lags(), resampled_lags + 1))
                  : ceiling_by_bends(moments.covariance, std::ssize(hints.model.correlations));
  ArrayXd batch = hints.batch_variances;
  if (lags > 0 && hints.model.unit > 0) {
    // Resampled noise has fewer values than points, so the channels can predict it from far off.
    guess = guess.max(batch / guess_over_batch);
    most = most.max(guess_over_batch * batch);
  }
  const VectorXd deviations = steadied_deviations(guess, moments.count);
  ArrayXd unshared = unshared_variances(deviations.cwiseInverse().asDiagonal() * hints.sample) *
                     deviations.array().square();
  ArrayXd may_be_own = ArrayXd::Ones(points);
  if (hints.model.confirmed) {
    // Pixels that were copied or interpolated predict each other's noise too.
    unshared = unshared.max(batch / guess_over_batch);
  } else {
    // Then only its shape is of use, and a hump above that is taken for lines unless it is narrow.
    batch = batch.max(1e-3 * batch.mean() + 1e-300);
    const ArrayXd relative = unshared.min(most_over_guess * guess) / batch;
    batch *= under_humps(relative, std::min(points / 2, widest_hump));
    may_be_own =
        (under_humps(guess, widest_own_noise + 1) < most_over_batch * batch).cast<double>();
  }
  // Noise is the same by any measure. Where two differ there is signal, and the batch's model
  // holds.
  for (Index j = 0; j < points; ++j) {
    const bool agree = may_be_own[j] > 0 && moments.count > pixels_for_own_noise &&
                       guess[j] < no_better_prediction * unshared[j] &&
                       unshared[j] < most_over_unshared * guess[j];
    most[j] = std::min(
        {most[j], most_over_unshared * unshared[j], agree ? HUGE_VAL : most_over_batch * batch[j]});
    guess[j] = std::min({guess[j], most_over_unshared * unshared[j],
                         agree ? HUGE_VAL : guess_over_batch * batch[j]});
  }
  if (const ArrayXd& rough = hints.roughness; rough.size() > 0) {
    // Pixels that share their noise do so in every channel, which only scales this bound.
    const ArrayXd steady = rough.max(running_mean(rough, 1)) + 1e-300;
    const ArrayXd by_neighbours =
        most_over_roughness * steady * std::max(median_of(ArrayXd(guess / steady)), 1.0);
    most = most.min(by_neighbours);
    guess = guess.min(by_neighbours);
  }
  // The first round takes it for white noise, which must then be as loud as its lowest band.
  if (lags > 0)
    guess *= std::max(guess_over_batch * sum_gain(hints.model.correlations), loudest_lowest_band);
  return {guess, most, lags};
}

}  // namespace

ChannelNoise MapNoise::at(const VectorXd& other_level) const {
  const VectorXd variances = channels.deviations().cwiseAbs2();
  return ChannelNoise{
      (variances + count_size * (other_level - level)).cwiseMax(variances / 10).cwiseSqrt(),
      channels.correlations()};
}

Index NoiseHints::lags() const { return std::max(std::ssize(model.correlations), resampled_lags); }

MapNoiseFit::MapNoiseFit(const Moments& moments, const NoiseHints& hints)
    : moments_(moments),
      hints_(hints),
      count_size_(hints.smooth_mean.size() > 0 ? hints.model.unit : 0) {
  const NoiseModel& model = hints.model;
  const Index points = moments.mean.size();
  if (count_size_ > 0 || model.given)
    correlations_ = MatrixXd::Map(model.correlations.data(), 1, std::ssize(model.correlations))
                        .replicate(points, 1);
  if (count_size_ > 0) {
    deviations_ = (count_size_ * level()).cwiseSqrt();
  } else if (model.given) {
    deviations_ = VectorXd::Constant(points, model.unit);
    if (!model.profile.empty())
      deviations_ = VectorXd::Map(model.profile.data(), points) * model.unit;
  } else {
    const Ceiling ceiling = ceiling_of(moments, hints);
    ceiling_ = ceiling.most;
    set_variances(ceiling.guess);
  }
}

/// For counts it has the shape of the plain mean, which is known best.
VectorXd MapNoiseFit::level() const {
  if (count_size_ == 0) return moments_.weighted_mean;
  const double share = moments_.weighted_mean.cwiseQuotient(hints_.smooth_mean).mean();
  return hints_.smooth_mean * std::max(share, 1e-3);
}

VectorXd MapNoiseFit::diagonal() const {
  return moments_.covariance.diagonal() - count_size_ * (moments_.weighted_mean - level());
}

void MapNoiseFit::set_variances(const VectorXd& variances) {
  deviations_ = steadied_deviations(variances, moments_.is_short ? HUGE_VAL : moments_.count);
}

bool MapNoiseFit::measure(const LeftAtLag& left, const std::function<ArrayXXd()>& sample_left,
                          Index rank) {
  const double pixels = moments_.count - 1;
  ArrayXd share = ArrayXd::Ones(deviations_.size());
  if (!moments_.is_short && count_size_ == 0) {
    const ArrayXXd removed = sample_left();
    // Where the sample happens to have none of a few counts, it says little of the map.
    const ArrayXd weight =
        (2 * removed.square().rowwise().mean() / left(0).array().max(1e-300)).min(1);
    share -= weight * (1 - most_noise_share(removed, std::ssize(hints_.model.correlations)));
  }
  const VectorXd variances =
      left(0).array() * share * (pixels / (pixels - static_cast<double>(rank)));
  const VectorXd before = deviations_;
  if (count_size_ > 0) {
    count_size_ *= std::clamp(variances.cwiseQuotient(before.cwiseAbs2()).mean(), 0.25, 4.0);
    count_size_ = std::min(count_size_, most_over_counts * hints_.model.unit);
    deviations_ = (count_size_ * level()).cwiseSqrt();
  } else {
    set_variances(variances.cwiseMin(ceiling_));
  }
  double change = deviations_.cwiseQuotient(before).array().log().abs().mean() * 2;
  if (moments_.is_short) return change < settled_change_of_short;
  const auto first = [&] { return correlations_.cols() == 0 ? 0 : correlations_.col(0).mean(); };
  const double first_before = first();
  // Signal that is left would pass for a correlation.
  correlations_ =
      share.mean() < least_plain_share
          ? MatrixXd()
          : clear_correlations(
                left, count_size_ > 0 ? deviations_ : steadied_deviations(left(0), moments_.count),
                hints_.lags(), pixels / hints_.redundancy);
  change += 2 * std::abs(first() - first_before);
  return change < (count_size_ > 0 ? settled_change_of_counts : settled_change);
}

ChannelNoise measure_channels(const LeftAtLag& left, double pixels) {
  const VectorXd deviations = steadied_deviations(left(0), pixels);
  return ChannelNoise{deviations, clear_correlations(left, deviations, max_lags_within, pixels)};
}

/// By reweighted least squares on what the components leave.
double fit_count_size(const MapNoise& noise, const MatrixXd& directions, const MatrixXd& sample) {
  constexpr Index enough_values = 40000;
  const ChannelNoise& channels = noise.channels;
  const Index points = sample.rows();
  const Index rank = directions.cols();
  if (rank == 0 || 2 * rank > points) return 0;
  const MatrixXd centred =
      sample.leftCols(std::min(sample.cols(), enough_values / points + 16)).colwise() - noise.level;
  const MatrixXd fit = channels.colour(
      dense::product(directions, dense::inner_products(directions, channels.whiten(centred))));
  const VectorXd inverse = channels.deviations().cwiseInverse();
  const double unit = channels.deviations().mean();
  const ArrayXXd squares = (inverse.asDiagonal() * (centred - fit)).array().square() *
                           static_cast<double>(points) / static_cast<double>(points - rank);
  const ArrayXXd levels = (inverse * unit).cwiseProduct(inverse).asDiagonal() * fit;
  double slope = 0;
  double error = 0;
  for (int round = 0; round < 4; ++round) {
    const ArrayXXd expected = (1 + slope * levels).max(0.1);
    const ArrayXXd weighed = levels / expected.square();
    const double information = (weighed * levels).sum();
    slope = std::max((weighed * (squares.min(16 * expected) - 1)).sum() / information, 0.0);
    error = std::sqrt(2 / information);
  }
  return slope > limits::growth_deviations * error ? slope * unit : 0;
}

}  // namespace entrospec
