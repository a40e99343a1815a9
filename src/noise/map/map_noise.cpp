#include "noise/map/map_noise.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "dense/product.hpp"
#include "dense/solvers.hpp"
#include "noise/limits.hpp"
#include "noise/sample.hpp"

namespace entrospec {
namespace {

using Eigen::ArrayXXd;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// The noise has settled where it changes by less than this share in a round. Where components hold
/// much of each channel, it settles slowly. Counts of the wrong size lose their excess to false
/// components, a little in each round.
constexpr double settled_change = 0.1, settled_change_of_short = 0.002,
                 settled_change_of_counts = 0.015;

/// Steadies the variances of few pixels, and takes their roots.
VectorXd steadied_deviations(const VectorXd& variances, double pixels) {
  const auto reach = static_cast<Index>(std::min(1000 / pixels, 24.0));
  // Or dead channels, and those with a stray count, would get all the weight.
  const double least = std::max(1e-3 * variances.cwiseMax(0).mean(), 1e-280);
  VectorXd deviations(variances.size());
  for (Index j = 0; j < variances.size(); ++j) {
    const Index first = std::max<Index>(j - reach, 0);
    const Index count = std::min(j + reach + 1, variances.size()) - first;
    deviations[j] = std::sqrt(std::max(variances.segment(first, count).mean(), least));
  }
  return deviations;
}

/// Up to the first of so many `lags` that is not clear.
std::vector<double> clear_correlations(const LeftAtLag& left, const VectorXd& deviations,
                                       Index lags, double pixels) {
  const auto relative = [&](Index k) {
    const Index size = deviations.size() - k;
    return left(k).cwiseQuotient(deviations.head(size).cwiseProduct(deviations.tail(size))).mean();
  };
  const double variance = relative(0);
  const double samples = pixels * static_cast<double>(deviations.size());
  std::vector<double> correlations;
  for (Index k = 1; k <= lags; ++k) {
    const double own = relative(k) / variance;
    if (!limits::channel_correlation.is_passed_by(std::abs(own), samples)) break;
    correlations.push_back(std::clamp(own, -0.45, 0.99));
  }
  return correlations;
}

}  // namespace

ChannelNoise MapNoise::at(const VectorXd& other_level) const {
  const VectorXd variances = channels.deviations().cwiseAbs2();
  return {(variances + count_size * (other_level - level)).cwiseMax(variances / 10).cwiseSqrt(),
          channels.correlations()};
}

Index NoiseHints::lags() const {
  return model.correlations.size() > max_lags_within ? max_noise_lags : max_lags_within;
}

MapNoiseFit::MapNoiseFit(const Moments& moments, const NoiseHints& hints)
    : moments_(moments),
      hints_(hints),
      correlations_(hints.model.correlations),
      count_size_(hints.smooth_mean.size() > 0 ? hints.model.unit : 0) {
  const NoiseModel& model = hints.model;
  const Index points = moments.mean.size();
  if (count_size_ > 0) {
    deviations_ = (count_size_ * level()).cwiseSqrt();
  } else if (model.given) {
    deviations_ = VectorXd::Constant(points, model.unit);
    if (!model.profile.empty())
      deviations_ = VectorXd::Map(model.profile.data(), points) * model.unit;
  } else {
    set_variances(unpredictable_variances());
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

/// What the other channels cannot predict of each; in a long spectrum, the two beside it. From the
/// batch's smooth profile, each noisy channel would start as a component, and stay one.
VectorXd MapNoiseFit::unpredictable_variances() const {
  const MatrixXd& covariance = moments_.covariance;
  const Index points = covariance.rows();
  if (moments_.is_short) {
    MatrixXd lifted = covariance;
    lifted.diagonal().array() += 1e-14 * covariance.trace() + 1e-300;
    return dense::factorise_positive(lifted)(MatrixXd::Identity(points, points))
        .diagonal()
        .cwiseInverse();
  }
  constexpr std::array bend{1.0, -2.0, 1.0};
  const double gain = stencil_gain(bend, correlations_);
  return VectorXd::NullaryExpr(points, [&](Index j) {
    const Index first = std::clamp<Index>(j - 1, 0, points - 3);
    double sum = 0;
    for (int n = 0; n < 9; ++n)
      sum += bend.at(n / 3) * bend.at(n % 3) * covariance(first + n / 3, first + n % 3);
    return sum / gain;
  });
}

void MapNoiseFit::set_variances(VectorXd variances) {
  if (hints_.ceiling.size() > 0) variances = variances.cwiseMin(hints_.ceiling);
  deviations_ = steadied_deviations(variances, moments_.is_short ? HUGE_VAL : moments_.count);
}

bool MapNoiseFit::measure(const LeftAtLag& left, Index rank) {
  const double pixels = moments_.count - 1;
  const VectorXd variances = left(0) * (pixels / (pixels - static_cast<double>(rank)));
  const VectorXd before = deviations_;
  if (count_size_ > 0) {
    count_size_ *= std::clamp(variances.cwiseQuotient(before.cwiseAbs2()).mean(), 0.25, 4.0);
    deviations_ = (count_size_ * level()).cwiseSqrt();
  } else {
    set_variances(variances);
  }
  double change = deviations_.cwiseQuotient(before).array().log().abs().mean() * 2;
  if (moments_.is_short) return change < settled_change_of_short;
  const auto first = [&] { return correlations_.empty() ? 0 : correlations_[0]; };
  const double first_before = first();
  correlations_ = clear_correlations(left, before, hints_.lags(), pixels / hints_.redundancy);
  change += 2 * std::abs(first() - first_before);
  return change < (count_size_ > 0 ? settled_change_of_counts : settled_change);
}

ChannelNoise measure_channels(const LeftAtLag& left, double pixels) {
  const VectorXd deviations = steadied_deviations(left(0), pixels);
  return {deviations, clear_correlations(left, deviations, max_lags_within, pixels)};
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
