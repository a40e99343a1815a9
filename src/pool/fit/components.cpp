// The components that stand above a map's noise.
#include <algorithm>
#include <cmath>

#include "dense/lanczos.hpp"
#include "dense/product.hpp"
#include "pool/fit/steps.hpp"

namespace entrospec {
namespace {

using dense::product;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// A weaker component would be shrunk to nothing.
constexpr double least_edge = 1.04;

/// So many of a sample's pixels tell the bound to a tenth.
MatrixXd spread_columns(const MatrixXd& sample) {
  const Index count = std::min<Index>(sample.cols(), 96);
  return MatrixXd::NullaryExpr(
      sample.rows(), count, [&](Index j, Index i) { return sample(j, i * sample.cols() / count); });
}

/// A card does not take this over. Near the edge of the noise an exact solver keeps other
/// components than Lanczos's method, and the back ends must agree.
dense::Eigensystem<MatrixXd> leading_pairs(const MatrixXd& matrix, Index wanted) {
  auto pairs = dense::leading_eigensystem(matrix.data(), matrix.rows(), wanted);
  // Rounding may flip a sign, and the first guess of the kinds would change with it.
  const VectorXd slant = VectorXd::LinSpaced(matrix.rows(), 1, 2).array().square();
  for (auto vector : pairs.vectors.colwise()) vector *= vector.dot(slant) < 0 ? -1 : 1;
  return pairs;
}

class ComponentFinder {
 public:
  ComponentFinder(const Moments& moments, const NoiseHints& hints)
      : moments_(moments),
        centred_(spread_columns(hints.sample).colwise() - moments.weighted_mean),
        hints_(hints),
        points_(moments.mean.size()),
        ratio_(static_cast<double>(points_) * hints.redundancy / (moments.count - 1)) {}

  Components find() {
    bool has_settled = hints_.model.given;
    for (int round = 0; round < most_rounds() && !has_settled; ++round) {
      whiten();
      decompose();
      drop_plateau();
      has_settled = fit_.measure([&](Index lag) { return left_at_lag(lag, values_.size()); },
                                 [&] { return sample_left(); }, values_.size());
    }
    whiten();
    const bool scales_mean = moments_.weighed && !moments_.is_short;
    if (scales_mean) leave_out(noise_.count_size > 0 ? hints_.smooth_mean : moments_.mean);
    decompose();
    shares_ = values_.unaryExpr([&](double value) { return noise_share(value, ratio_); });
    if (!moments_.is_short) add_smooth_components();
    return {noise_, noise_.channels.colour(vectors_), shares_, scales_mean,
            values_.size() >= static_cast<Index>(moments_.count / 2)};
  }

 private:
  /// The more of each channel the components hold, the more slowly the noise settles.
  [[nodiscard]] int most_rounds() const {
    return moments_.is_short ? 200 : (points_ <= 128 ? 24 : 8);
  }

  /// By the noise as it now stands.
  void whiten() {
    noise_ = fit_.noise();
    const ChannelNoise& channels = noise_.channels;
    whitened_ = moments_.covariance;
    whitened_.diagonal() = diagonal_ = fit_.diagonal();
    if (channels.correlations().cols() == 0) {
      const VectorXd inverse = channels.deviations().cwiseInverse();
      for (Index j = 0; j < points_; ++j) whitened_.col(j).array() *= inverse.array() * inverse[j];
      return;
    }
    whitened_ = channels.whiten(std::move(whitened_));
    whitened_.transposeInPlace();
    whitened_ = channels.whiten(std::move(whitened_));
  }

  /// The direction then has the variance of noise, and none in common with the others.
  void leave_out(const VectorXd& spectrum) {
    const VectorXd direction = noise_.channels.whiten(spectrum).col(0).normalized();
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
    const Index most = std::min({max_pool_rank, moments_.is_short ? identifiable : points_ / 2,
                                 static_cast<Index>(moments_.count / 2)});
    // Most maps have few components, and few are much quicker to find.
    auto pairs = leading_pairs(whitened_, std::min<Index>(most, 16));
    const double edge = std::max(noise_edge(ratio_), least_edge);
    if (most > 16 && pairs.values.minCoeff() > edge) pairs = leading_pairs(whitened_, most);
    const Index rank = (pairs.values.array() > edge).count();
    values_ = pairs.values.head(rank);
    vectors_ = pairs.vectors.leftCols(rank);
  }

  /// The covariance of each channel with that k further on, less that of the first components.
  [[nodiscard]] VectorXd left_at_lag(Index k, Index rank) const {
    const MatrixXd loadings = noise_.channels.colour(vectors_.leftCols(rank));
    const VectorXd signal = values_.head(rank).array() - 1;
    const Index size = points_ - k;
    return (k == 0 ? diagonal_ : VectorXd(moments_.covariance.diagonal(k))) -
           product(loadings.topRows(size).cwiseProduct(loadings.bottomRows(size)), signal).col(0);
  }

  [[nodiscard]] MatrixXd sample_left() const {
    const ChannelNoise& channels = noise_.channels;
    return centred_ - product(channels.colour(vectors_),
                              dense::inner_products(channels.whiten_adjoint(vectors_), centred_));
  }

  /// A run of equal components is noise of another colour than was supposed, if it reaches no
  /// further along the spectrum than noise may. Lines that wander give such a run too.
  void drop_plateau() {
    constexpr Index run = 8;
    constexpr double most_fall = 1.5, most_far_share = 0.05;
    for (Index k = 0; k + run < values_.size() && !moments_.is_short; ++k) {
      if (values_[k] > most_fall * values_[k + run]) continue;
      if (std::abs(left_at_lag(hints_.lags() + 1, k).mean()) >
          most_far_share * left_at_lag(1, k).mean())
        return;
      values_.conservativeResize(k);
      vectors_.conservativeResize(points_, k);
    }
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
    const auto pairs = leading_pairs(binned(left), wanted);
    for (Index k = 0;
         k < wanted && pairs.values[k] > std::max(noise_edge(ratio_ / bin), least_edge); ++k) {
      const VectorXd coarse = pairs.vectors.col(k);
      VectorXd loading = product(left, coarse);
      for (Index j = 0; j < bins * bin; ++j) loading[j] -= coarse[j / bin] / std::sqrt(double{bin});
      vectors_.conservativeResize(points_, vectors_.cols() + 1);
      vectors_.rightCols(1) = loading.normalized();
      shares_.conservativeResize(shares_.size() + 1);
      shares_.tail(1)[0] = std::min(ratio_ * pairs.values[k] / loading.squaredNorm(), 1.0);
    }
  }

  const Moments& moments_;
  MatrixXd centred_;
  const NoiseHints& hints_;
  Index points_;
  /// Of the points to the independent pixels.
  double ratio_;
  MapNoiseFit fit_{moments_, hints_};
  MapNoise noise_ = fit_.noise();
  VectorXd diagonal_, values_, shares_;
  MatrixXd whitened_, vectors_;
};

}  // namespace

MatrixXd Components::directions(const VectorXd& mean) const {
  MatrixXd all(loadings.rows(), loadings.cols() + (scales_mean ? 1 : 0));
  all.leftCols(loadings.cols()) = noise.channels.whiten(loadings);
  if (scales_mean) all.rightCols(1) = noise.channels.whiten(mean).normalized();
  // A trend may lie mostly among the others.
  for (Index k = 1; k < all.cols(); ++k) {
    all.col(k) -= product(all.leftCols(k), dense::inner_products(all.leftCols(k), all.col(k)));
    all.col(k).stableNormalize();
  }
  return all;
}

double noise_share(double variance, double ratio) {
  const double middle = variance - 1 - ratio;
  if (middle * middle <= 4 * ratio || middle <= 0) return 1;
  const double signal = (middle + std::sqrt(middle * middle - 4 * ratio)) / 2;
  return ratio * (signal + 1) / (signal * (signal + ratio));
}

Components principal_components(const Moments& moments, const NoiseHints& hints) {
  return ComponentFinder(moments, hints).find();
}

}  // namespace entrospec
