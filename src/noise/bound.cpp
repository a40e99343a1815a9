#include "noise/bound.hpp"

#include "dense/solvers.hpp"
#include "noise/differences.hpp"
#include "noise/like_spectra.hpp"
#include "noise/limits.hpp"
#include "noise/sample.hpp"

namespace entrospec {
namespace {

using Eigen::ArrayXd;
using Eigen::ArrayXXd;
using Eigen::Index;
using Eigen::MatrixXd;

/// A bound is raised by these factors, since noise is never ideal, and by so many times the inverse
/// root of its trials. They were set on bench/sweep.py.
constexpr double difference_margin = 1.1, channel_margin = 1.3, margin_by_chance = 4;
/// So many pixels of a map are compared with those like them.
constexpr Index compared_pixels = 64;
/// One of so many times the usual power lies at the edge of the map's range, and has no like.
constexpr double lonely_power = 4;
/// What the others do not predict stops rising, at most points, once the noise's reach is left out.
constexpr double level_prediction = 1.15, most_points_share = 0.7;

/// Of a window that holds about a hundred values of so many spectra.
Index reach_for(Index spectra) { return 2 + 50 / spectra; }

MatrixXd inverse_of(const MatrixXd& matrix) {
  return dense::factorise_positive(matrix)(MatrixXd::Identity(matrix.rows(), matrix.rows()));
}

}  // namespace

ArrayXd most_noise_share(const ArrayXXd& removed, Index lags) {
  const Index points = removed.rows();
  const ArrayXd power = removed.square().rowwise().mean() + 1e-300;
  const Index reach = reach_for(removed.cols());
  const auto trials = static_cast<double>(removed.cols() * std::min(2 * reach + 1, points));
  const double margin = difference_margin + margin_by_chance / std::sqrt(trials);
  const auto by = [&](const Difference& difference) -> ArrayXd {
    if (3 * difference.reach() > points) return ArrayXd::Ones(points);
    const ArrayXd shown = difference.of(removed).square().rowwise().mean();
    return (margin * running_mean(shown / difference.of_variances(power), reach)).min(1);
  };
  const Index stride = std::max(lags, resampled_lags) + 1;
  const ArrayXd share = by({2, stride}).min(by({4, stride}));
  // Where signal went, a bound that may be too low is the lesser evil.
  return share.mean() > least_plain_share ? share : share.min(by({6, lags + 1}));
}

double unshared_share(const ArrayXXd& spectra, const ArrayXXd& unexplained) {
  // In the quiet third, as a spectrum measures its own noise.
  const auto quiet = [](const ArrayXXd& columns, Index i) {
    const ArrayXd sizes =
        running_mean(Difference{4, 1}.of(columns.col(i)).abs(), kernels::cell_hop);
    return quantile_of({sizes.begin(), sizes.end()}, 1.0 / 3);
  };
  std::vector<double> shares;
  for (Index i = 0; i < spectra.cols(); ++i) {
    if (const double within = quiet(spectra, i); within > 0)
      shares.push_back(std::pow(quiet(unexplained, i) / within, 2));
  }
  const double cells = static_cast<double>(spectra.size()) / kernels::cell_hop;
  if (shares.empty() || !limits::unshared.is_passed_by(-std::log(median_of(shares)), cells))
    return 1;
  // Low among them, since too little noise does no harm.
  return in_steps(std::max(quantile_of(shares, 0.25), 1e-20));
}

ArrayXd unshared_variances(const MatrixXd& sample) {
  const Index step = std::max<Index>(sample.cols() / compared_pixels, 1);
  const ArrayXXd squares = compare_with_nearest(sample, step).scaled().square();
  const ArrayXd power = squares.colwise().mean();
  const ArrayXd is_usual = (power <= lonely_power * median_of(power)).cast<double>();
  const ArrayXd own = (squares.rowwise() * is_usual.transpose()).rowwise().sum() / is_usual.sum();
  return own.max(running_mean(own, reach_for(sample.cols())));
}

Ceiling ceiling_by_channels(const MatrixXd& covariance, double pixels, Index most_lags) {
  const Index points = covariance.rows();
  MatrixXd lifted = covariance;
  lifted.diagonal().array() += 1e-14 * covariance.trace() + 1e-300;
  const MatrixXd precision = inverse_of(lifted);
  const auto beyond = [&](Index lags) -> ArrayXd {
    return ArrayXd::NullaryExpr(points, [&](Index j) {
      const Index first = std::max<Index>(j - lags, 0);
      const Index count = std::min(j + lags + 1, points) - first;
      const double freedom = 1 - static_cast<double>(points - count) / (pixels - 1);
      return inverse_of(precision.block(first, first, count, count))(j - first, j - first) /
             freedom;
    });
  };
  ArrayXd own = beyond(0);
  Ceiling best{own, own};
  double least = most_lags > 0 ? HUGE_VAL : 0;
  for (Index lags = 0; lags <= most_lags && least > level_prediction; ++lags) {
    const ArrayXd next = beyond(lags + 1);
    const ArrayXd rises = next / own;
    if (const double rise = quantile_of({rises.begin(), rises.end()}, most_points_share);
        rise < least) {
      least = rise;
      best = {own, lags > 0 ? next : own, lags};
    }
    own = next;
  }
  best.most *= channel_margin + margin_by_chance / std::sqrt(pixels - static_cast<double>(points));
  return best;
}

Ceiling ceiling_by_bends(const MatrixXd& covariance, Index lags) {
  const Index points = covariance.rows();
  const Difference bend{2, std::min(lags + 1, points / 3)};
  const std::array weights{bend.weight(-1), bend.weight(0), bend.weight(1)};
  const auto at = [&](Index j) {
    const Index first = std::clamp(j, bend.reach(), points - 1 - bend.reach()) - bend.reach();
    double sum = 0;
    for (Index n = 0; n < 9; ++n)
      sum += weights.at(n / 3) * weights.at(n % 3) *
             covariance(first + n / 3 * bend.stride, first + n % 3 * bend.stride);
    return sum;
  };
  return {ArrayXd::NullaryExpr(points, at), ArrayXd::Constant(points, HUGE_VAL), lags};
}

}  // namespace entrospec
