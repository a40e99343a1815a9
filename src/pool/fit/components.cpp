#include "pool/fit/components.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "dense/product.hpp"
#include "dense/solvers.hpp"

namespace entrospec {
namespace {

using dense::product;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Pure noise has eigenvalues up to here (Marchenko and Pastur). A weaker component than the second
/// bound would be shrunk to nothing.
double noise_edge(double ratio) { return std::max(std::pow(1 + std::sqrt(ratio), 2), 1.04); }

class ComponentFinder {
 public:
  ComponentFinder(const Moments& moments, const NoiseHints& hints, const EigenSolver& solve)
      : moments_(moments),
        hints_(hints),
        solve_(solve),
        points_(moments.mean.size()),
        pixels_((moments.count - 1) / hints.redundancy),
        ratio_(static_cast<double>(points_) / pixels_),
        correlations_(hints.model.correlations),
        count_size_(hints.smooth_mean.size() > 0 ? hints.model.unit : 0) {}

  Components find() {
    const bool brief = is_short(points_);
    guess_noise();
    // Where components hold much of each channel, the noise settles slowly.
    for (int round = 0; round < (brief ? 200 : 8) && !hints_.model.given; ++round) {
      whiten();
      decompose();
      drop_plateau();
      // Counts of the wrong size lose their excess to false components, a little in each round.
      if (measure_noise() < (brief ? 0.002 : counts() ? 0.015 : 0.1)) break;
    }
    whiten();
    const bool scales_mean = moments_.weighed && !brief;
    if (scales_mean) leave_out(counts() ? hints_.smooth_mean : moments_.mean);
    decompose();
    shares_ = values_.unaryExpr([&](double value) { return noise_share(value, ratio_); });
    add_smooth_components();
    return {noise(), level(), noise().colour(vectors_), shares_, scales_mean, count_size_};
  }

 private:
  [[nodiscard]] bool counts() const { return count_size_ > 0; }
  [[nodiscard]] ChannelNoise noise() const { return {deviations_, correlations_}; }

  /// For counts it has the shape of the plain mean, which is known best.
  [[nodiscard]] VectorXd level() const {
    if (!counts()) return moments_.weighted_mean;
    const double share = moments_.weighted_mean.cwiseQuotient(hints_.smooth_mean).mean();
    return hints_.smooth_mean * std::max(share, 1e-3);
  }

  void guess_noise() {
    const MatrixXd& covariance = moments_.covariance;
    const NoiseModel& model = hints_.model;
    VectorXd variances(points_);
    if (counts()) {
      deviations_ = (count_size_ * level()).cwiseSqrt();
    } else if (model.given) {
      deviations_ = VectorXd::Constant(points_, model.unit);
      if (!model.profile.empty())
        deviations_ = VectorXd::Map(model.profile.data(), points_) * model.unit;
    } else if (is_short(points_)) {
      // What the other channels cannot predict of each.
      MatrixXd lifted = covariance;
      lifted.diagonal().array() += 1e-14 * covariance.trace() + 1e-300;
      set_noise(dense::factorise_positive(lifted)(MatrixXd::Identity(points_, points_))
                    .diagonal()
                    .cwiseInverse());
    } else {
      // Second differences along the spectrum hold little but noise.
      constexpr std::array stencil{1, -2, 1};
      const auto lag = [&](std::size_t k) {
        return k <= correlations_.size() ? correlations_[k - 1] : 0;
      };
      for (Index j = 0; j < points_; ++j) {
        const Index first = std::clamp<Index>(j - 1, 0, points_ - 3);
        double sum = 0;
        for (int n = 0; n < 9; ++n)
          sum += stencil[n / 3] * stencil[n % 3] * covariance(first + n / 3, first + n % 3);
        variances[j] = sum / std::max(6 - 8 * lag(1) + 2 * lag(2), 0.3);
      }
      set_noise(variances);
    }
  }

  void set_noise(VectorXd variances) {
    if (hints_.ceiling.size() > 0) variances = variances.cwiseMin(hints_.ceiling);
    deviations_ = steadied_deviations(variances, is_short(points_) ? HUGE_VAL : moments_.count);
  }

  /// The diagonal of counts has the mean's own noise, which would pass for components.
  [[nodiscard]] VectorXd diagonal() const {
    if (!counts()) return moments_.covariance.diagonal();
    return moments_.covariance.diagonal() - count_size_ * (moments_.weighted_mean - level());
  }

  void whiten() {
    whitened_ = moments_.covariance;
    whitened_.diagonal() = diagonal();
    if (correlations_.empty()) {
      const VectorXd inverse = deviations_.cwiseInverse();
      for (Index j = 0; j < points_; ++j) whitened_.col(j).array() *= inverse.array() * inverse[j];
      return;
    }
    const ChannelNoise own = noise();
    whitened_ = own.whiten(std::move(whitened_));
    whitened_.transposeInPlace();
    whitened_ = own.whiten(std::move(whitened_));
  }

  /// The direction then has the variance of noise, and none in common with the others.
  void leave_out(const VectorXd& spectrum) {
    const VectorXd direction = noise().whiten(spectrum).col(0).normalized();
    VectorXd image = product(whitened_, direction);
    image -= direction * ((image.dot(direction) + 1) / 2);
    for (Index j = 0; j < points_; ++j)
      whitened_.col(j) -= direction * image[j] + image * direction[j];
  }

  void decompose() {
    // Ledermann's bound: with more components, the noise of so few channels could not be told.
    const auto identifiable =
        static_cast<Index>(static_cast<double>(points_) + 0.5 -
                           std::sqrt(2 * static_cast<double>(points_) + 0.25) + 1e-9);
    const Index most = std::min({max_pool_rank, is_short(points_) ? identifiable : points_ / 2,
                                 static_cast<Index>(moments_.count / 2)});
    // Most maps have few components, and few are much quicker to find.
    Eigenpairs pairs = solve_(whitened_, std::min<Index>(most, 16));
    const double edge = noise_edge(ratio_);
    if (pairs.values.back() > edge && most > 16) pairs = solve_(whitened_, most);
    const Index rank =
        std::ranges::count_if(pairs.values, [&](double value) { return value > edge; });
    values_ = VectorXd::Map(pairs.values.data(), rank);
    vectors_ = MatrixXd::Map(pairs.vectors.data(), points_, rank);
  }

  /// The covariance of each channel with that k further on, less that of the first components.
  [[nodiscard]] VectorXd left_at_lag(Index k, Index rank) const {
    const MatrixXd loadings = noise().colour(vectors_.leftCols(rank));
    const VectorXd signal = values_.head(rank).array() - 1;
    const Index size = points_ - k;
    return (k == 0 ? diagonal() : VectorXd(moments_.covariance.diagonal(k))) -
           product(loadings.topRows(size).cwiseProduct(loadings.bottomRows(size)), signal).col(0);
  }

  /// A run of equal components is noise of another colour than was supposed, if it reaches no
  /// further along the spectrum than noise may. Lines that wander give such a run too.
  void drop_plateau() {
    constexpr Index run = 8;
    for (Index k = 0; k + run < values_.size() && !is_short(points_); ++k) {
      if (values_[k] > 1.5 * values_[k + run]) continue;
      if (std::abs(left_at_lag(max_lags_within + 1, k).mean()) > 0.05 * left_at_lag(1, k).mean())
        return;
      values_.conservativeResize(k);
      vectors_.conservativeResize(points_, k);
    }
  }

  /// From what the components leave. Returns about how much the noise changed.
  double measure_noise() {
    const Index rank = values_.size();
    const double freedom = (moments_.count - 1) / (moments_.count - 1 - static_cast<double>(rank));
    std::vector<VectorXd> at_lags;
    for (Index k = 0; k <= (is_short(points_) ? 0 : max_lags_within); ++k)
      at_lags.push_back(left_at_lag(k, rank));
    const VectorXd before = deviations_;
    const VectorXd& left = at_lags.front();
    const double relative = left.cwiseQuotient(before.cwiseAbs2()).mean();
    if (counts()) {
      count_size_ *= std::clamp(relative * freedom, 0.25, 4.0);
      deviations_ = (count_size_ * level()).cwiseSqrt();
    } else {
      set_noise(left * freedom);
    }
    const double change = (deviations_.cwiseQuotient(before).array().log().abs()).mean() * 2;
    if (is_short(points_)) return change;
    const double first_before = correlations_.empty() ? 0 : correlations_[0];
    correlations_ = clear_correlations(
        [&](Index k) {
          const Index size = points_ - k;
          return at_lags[k]
                     .cwiseQuotient(before.head(size).cwiseProduct(before.tail(size)))
                     .mean() /
                 relative;
        },
        pixels_ * static_cast<double>(points_));
    return change + 2 * std::abs((correlations_.empty() ? 0 : correlations_[0]) - first_before);
  }

  /// Among binned channels, the edge of the noise is lower.
  void add_smooth_components() {
    constexpr Index bin = 8;
    const Index bins = points_ / bin;
    const Index wanted = std::min({Index{4}, bins / 2, max_pool_rank - 1 - values_.size(),
                                   static_cast<Index>(moments_.count / 2) - values_.size()});
    if (bins < 6 || wanted < 1) return;
    const auto binned = [&](const MatrixXd& x) -> MatrixXd {
      return MatrixXd::NullaryExpr(bins, x.cols(), [&](Index i, Index k) {
        return x.col(k).segment(i * bin, bin).sum() / std::sqrt(double{bin});
      });
    };
    const MatrixXd excess = vectors_ * (values_.array() - 1).matrix().asDiagonal();
    const MatrixXd left =
        binned(whitened_).transpose() - product(excess, binned(vectors_).transpose());
    const Eigenpairs pairs = solve_(binned(left), wanted);
    for (Index k = 0; k < wanted && pairs.values[k] > noise_edge(ratio_ / bin); ++k) {
      const VectorXd coarse = VectorXd::Map(&pairs.vectors[k * bins], bins);
      VectorXd loading = product(left, coarse);
      for (Index j = 0; j < bins * bin; ++j) loading[j] -= coarse[j / bin] / std::sqrt(double{bin});
      vectors_.conservativeResize(points_, vectors_.cols() + 1);
      vectors_.rightCols(1) = loading.normalized();
      shares_.conservativeResize(shares_.size() + 1);
      shares_.tail(1)[0] = std::min(ratio_ * pairs.values[k] / loading.squaredNorm(), 1.0);
    }
  }

  const Moments& moments_;
  const NoiseHints& hints_;
  const EigenSolver& solve_;
  Index points_;
  double pixels_, ratio_;
  std::vector<double> correlations_;
  double count_size_;
  VectorXd deviations_, values_, shares_;
  MatrixXd whitened_, vectors_;
};

}  // namespace

MatrixXd Components::directions(const VectorXd& mean) const {
  MatrixXd all(loadings.rows(), loadings.cols() + (scales_mean ? 1 : 0));
  all.leftCols(loadings.cols()) = noise.whiten(loadings);
  if (scales_mean) all.rightCols(1) = noise.whiten(mean).normalized();
  return all;
}

double noise_share(double variance, double ratio) {
  const double middle = variance - 1 - ratio;
  if (middle * middle <= 4 * ratio || middle <= 0) return 1;
  const double signal = (middle + std::sqrt(middle * middle - 4 * ratio)) / 2;
  return ratio * (signal + 1) / (signal * (signal + ratio));
}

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

std::vector<double> clear_correlations(const std::function<double(Index)>& at_lag, double samples) {
  std::vector<double> correlations;
  for (Index k = 1; k <= max_lags_within; ++k) {
    const double own = at_lag(k);
    if (!(std::abs(own) > 0.005 + 4 / std::sqrt(samples))) break;
    correlations.push_back(std::clamp(own, -0.45, 0.9));
  }
  return correlations;
}

Components principal_components(const Moments& moments, const NoiseHints& hints,
                                const EigenSolver& solve) {
  return ComponentFinder(moments, hints, solve).find();
}

}  // namespace entrospec
