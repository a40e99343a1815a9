// The kinds of pixel in a map: Gaussian mixtures of their scores, of a few sizes.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "dense/product.hpp"
#include "dense/solvers.hpp"
#include "pool/fit/steps.hpp"

namespace entrospec {
namespace {

using dense::product;
using dense::symmetric_eigensystem;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// A mixture grows by splitting its widest kinds, which needs no random start. The result is the
/// mean over three sizes, whose borders between kinds lie in different places.
constexpr std::array mixture_sizes{2, 3, 4, 6, 8, 12, 16, 24};
constexpr std::array kept_sizes{6, 12, 24};
constexpr int rounds_for_each_size = 5;
constexpr Index least_pixels_for_a_kind = 8;
/// A pixel of a kind that the sample missed falls to a wide one, and is left as it is.
constexpr double strangers_share = 0.002, strangers_variance = 25;
/// In the fit, these keep a kind from closing in on a few pixels. The second is over their number.
constexpr double added_variance = 0.05, added_for_few = 3;
constexpr double least_spread = 0.02, pixels_of_empty_kind = 0.1;

struct Gaussian {
  double pixels;
  VectorXd centre;
  MatrixXd covariance;
};

/// Expectation and maximisation are both products with the pixels' quadratic terms.
class Mixture {
 public:
  explicit Mixture(const MatrixXd& scores)
      : scores_(scores),
        size_(scores.rows()),
        terms_(scores.cols(), (size_ + 1) * (size_ + 2) / 2),
        shares_(MatrixXd::Ones(scores.cols(), 1)) {
    const auto factor = [&](Index k) -> VectorXd {
      return k == size_ ? VectorXd::Ones(scores.cols()) : VectorXd(scores.row(k));
    };
    for_each_term([&](Index term, Index a, Index b) {
      terms_.col(term) = factor(a).cwiseProduct(factor(b));
    });
    by_pixel_ = terms_.transpose();
    maximise();
  }

  [[nodiscard]] const std::vector<Gaussian>& kinds() const { return kinds_; }

  void grow_to(Index count) {
    std::vector<std::tuple<double, Index, VectorXd>> widths;
    for (const Gaussian& kind : kinds_) {
      const auto axes = symmetric_eigensystem(kind.covariance);
      widths.emplace_back(-kind.pixels * (axes.values.array().max(1).log().sum() + 1e-3),
                          std::ssize(widths), axes.vectors.rightCols(1));
    }
    std::ranges::stable_sort(widths, {}, [](const auto& width) { return std::get<0>(width); });
    widths.resize(std::min(std::ssize(widths), count - shares_.cols()));
    for (const auto& [width, index, axis] : widths) {
      shares_.conservativeResize(Eigen::NoChange, shares_.cols() + 1);
      // An eigenvector's sign is arbitrary, and rounding may flip it.
      const VectorXd direction = axis.sum() < 0 ? VectorXd(-axis) : axis;
      const double middle = direction.dot(kinds_[index].centre);
      for (Index i = 0; i < shares_.rows(); ++i) {
        const double above = std::clamp(0.5 + direction.dot(scores_.col(i)) - middle, 0.0, 1.0);
        shares_(i, shares_.cols() - 1) = shares_(i, index) * above;
        shares_(i, index) *= 1 - above;
      }
    }
    maximise();
    for (int round = 1; round < rounds_for_each_size; ++round) {
      expect();
      maximise();
    }
  }

 private:
  template <class Use>
  void for_each_term(Use use) const {
    for (Index a = 0, term = 0; a <= size_; ++a) {
      for (Index b = 0; b <= a; ++b) use(term++, a, b);
    }
  }

  void maximise() {
    const MatrixXd sums = product(by_pixel_, shares_);
    kinds_.clear();
    for (const auto& column : sums.colwise()) {
      MatrixXd moments(size_ + 1, size_ + 1);
      for_each_term(
          [&](Index term, Index a, Index b) { moments(a, b) = moments(b, a) = column[term]; });
      const double pixels = moments(size_, size_) + 1e-6;
      const VectorXd centre = moments.col(size_).head(size_) / pixels;
      MatrixXd covariance = moments.topLeftCorner(size_, size_) / pixels;
      // What the subtraction may have lost.
      covariance.diagonal() *= 1 + 1e-12;
      kinds_.push_back({pixels, centre, covariance - centre.lazyProduct(centre.transpose())});
    }
  }

  void expect() {
    MatrixXd weights(terms_.cols(), std::ssize(kinds_));
    for (Index k = 0; k < weights.cols(); ++k) {
      const Gaussian& kind = kinds_[k];
      const auto axes = symmetric_eigensystem(kind.covariance);
      const VectorXd variances =
          axes.values.array().max(0) + (added_variance + added_for_few / kind.pixels);
      MatrixXd whitening(size_ + 1, size_);
      whitening.topRows(size_) = axes.vectors * variances.cwiseSqrt().cwiseInverse().asDiagonal();
      whitening.row(size_) = -kind.centre.transpose().lazyProduct(whitening.topRows(size_));
      MatrixXd form = product(whitening, whitening.transpose());
      form(size_, size_) += variances.array().log().sum() - 2 * std::log(kind.pixels);
      for_each_term([&](Index term, Index a, Index b) {
        weights(term, k) = form(a, b) * (a == b ? 0.5 : 1);
      });
    }
    shares_ = product(terms_, weights);
    VectorXd best = shares_.col(0);
    for (const auto& costs : shares_.colwise()) best = best.cwiseMin(costs);
    VectorXd totals = VectorXd::Zero(shares_.rows());
    for (auto column : shares_.colwise()) {
#pragma omp simd
      for (Index i = 0; i < column.size(); ++i) {
        // Near enough to exp(-gap), and far quicker.
        double share = kernels::greater(1 - (column[i] - best[i]) / 32, 0.0);
        ENTROSPEC_UNROLL
        for (int squaring = 0; squaring < 5; ++squaring) share *= share;
        totals[i] += column[i] = share;
      }
    }
    totals = totals.cwiseInverse();
    for (auto column : shares_.colwise()) column.array() *= totals.array();
  }

  const MatrixXd& scores_;
  Index size_;
  MatrixXd terms_, by_pixel_, shares_;
  std::vector<Gaussian> kinds_;
};

/// Noise alone splits into kinds too. Their centres may spread no further than the signal does.
std::vector<Gaussian> drawn_together(std::vector<Gaussian> kinds, const Gaussian& whole,
                                     const MatrixXd& noise) {
  VectorXd between = VectorXd::Constant(whole.centre.size(), 1e-12);
  for (const Gaussian& kind : kinds)
    between += (kind.centre - whole.centre).cwiseAbs2() * (kind.pixels / whole.pixels);
  const VectorXd signal = (whole.covariance - noise).diagonal().cwiseMax(0);
  const VectorXd factors = signal.cwiseQuotient(between).cwiseMin(1).cwiseSqrt();
  for (Gaussian& kind : kinds) {
    const Eigen::ArrayXd offset = kind.centre - whole.centre;
    // A kind that is far out is no product of noise.
    const Eigen::ArrayXd nearness =
        (2 - offset.abs() / (3 * noise.diagonal().array().sqrt())).max(0).min(1);
    kind.centre.array() -= offset * nearness * (1 - factors.array());
  }
  return kinds;
}

/// As kernels::PixelKind has it.
void append_kind(const Gaussian& kind, double share, const MatrixXd& noise,
                 std::vector<double>& values) {
  const auto own = symmetric_eigensystem(noise);
  const VectorXd deviations = own.values.cwiseMax(1e-6 * own.values.maxCoeff()).cwiseSqrt();
  const MatrixXd whitening = own.vectors * deviations.cwiseInverse().asDiagonal();
  const auto axes =
      symmetric_eigensystem(dense::inner_products(whitening, product(kind.covariance, whitening)));
  const VectorXd spread = (axes.values.array() - 1).max(0) + least_spread;
  const MatrixXd to_axes = product(whitening, axes.vectors);
  const MatrixXd from_axes =
      product(own.vectors * deviations.asDiagonal(), axes.vectors).transpose();
  values.push_back(deviations.array().log().sum() + spread.array().log1p().sum() / 2 -
                   std::log(share));
  values.push_back(1 / noise.trace());
  for (const MatrixXd& part : {MatrixXd(kind.centre), MatrixXd(spread), to_axes, from_axes})
    values.insert(values.end(), part.data(), part.data() + part.size());
}

}  // namespace

void fit_kinds(const MatrixXd& scores, const ScoreNoise& noise, PixelModel& model) {
  if (scores.rows() == 0) return;
  Mixture mixture(scores);
  const Gaussian whole = mixture.kinds().front();
  Gaussian strangers = whole;
  const MatrixXd usual_noise = noise(strangers.centre);
  strangers.covariance = 2 * strangers.covariance + strangers_variance * usual_noise;
  int count = 0;
  const auto keep = [&] {
    for (const Gaussian& kind : drawn_together(mixture.kinds(), whole, usual_noise)) {
      if (kind.pixels < pixels_of_empty_kind) continue;
      append_kind(kind, kind.pixels / strangers.pixels, noise(kind.centre), model.kinds);
      ++count;
    }
    append_kind(strangers, strangers_share, usual_noise, model.kinds);
    model.mixture_ends.push_back(++count);
  };
  int size = 1;
  const auto is_kept = [&] { return std::ranges::count(kept_sizes, size) > 0; };
  for (const int next : mixture_sizes) {
    if (next * least_pixels_for_a_kind > scores.cols()) break;
    mixture.grow_to(size = next);
    if (is_kept()) keep();
  }
  if (!is_kept()) keep();
}

}  // namespace entrospec
