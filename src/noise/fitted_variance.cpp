#include "noise/fitted_variance.hpp"

#include <algorithm>
#include <cmath>

#include "noise/differences.hpp"
#include "noise/sample.hpp"

namespace entrospec {
namespace {

using Eigen::ArrayXd;
using Eigen::ArrayXXd;
using Eigen::Index;

/// The mean root of the size of a unit normal number.
constexpr double mean_root_of_size = 0.822;
/// Each point of a profile is the mean of so many squares, and then errs by about a fifth.
constexpr Index squares_for_a_point = 100;
/// Lines are narrower than this share of the axis.
constexpr Index humps_in_axis = 4;
/// A few points tell little of one spectrum's size, so that of all counts for so many more.
constexpr double points_of_prior = 16;
/// Of each window of a profile, in the units of `cost`: Akaike's, for squares that overlap.
constexpr double window_price = 4;
constexpr double no_variance = 1e-30;

}  // namespace

/// Of the squares over their variances, and of their number.
struct FittedVariance::Sums {
  ArrayXd by_point, in_point, by_spectrum, in_spectrum;

  [[nodiscard]] double mean() const {
    return by_spectrum.sum() / (in_spectrum.sum() + no_variance);
  }
};

FittedVariance::Sums FittedVariance::quiet_sums(const ArrayXXd& squares,
                                                const ArrayXd& trusted) const {
  Sums sums{ArrayXd::Zero(squares.rows()), ArrayXd::Zero(squares.rows()),
            ArrayXd::Zero(squares.cols()), ArrayXd::Zero(squares.cols())};
  for (Index i = 0; i < squares.cols(); ++i) {
    double sum = 0;
    double count = 0;
    for (Index j = 0; j < squares.rows(); ++j) {
      const double relative = squares(j, i) / (by_level_(j, i) * by_point_[j] * by_spectrum_[i]);
      if (!(relative < outlying_square)) continue;
      sums.by_point[j] += relative;
      ++sums.in_point[j];
      sum += relative * trusted[j];
      count += trusted[j];
    }
    std::tie(sums.by_spectrum[i], sums.in_spectrum[i]) = std::pair(sum, count);
  }
  return sums;
}

void FittedVariance::refit_spectra(const Sums& sums) {
  by_spectrum_ =
      (sums.by_spectrum * by_spectrum_ + points_of_prior * sums.mean() * median_of(by_spectrum_)) /
          (sums.in_spectrum + points_of_prior) +
      no_variance;
}

FittedVariance::FittedVariance(const ArrayXXd& squares, ArrayXXd by_level)
    : by_level_(std::move(by_level)),
      reach_(std::clamp<Index>(squares_for_a_point / (2 * squares.cols()), 1,
                               squares.rows() / humps_in_axis)) {
  // It starts from roots, which outliers raise little, and drops those as it comes down.
  ArrayXXd roots = (squares / by_level_ + no_variance).sqrt().sqrt();
  const ArrayXd sizes = roots.colwise().mean().transpose() / mean_root_of_size;
  roots.rowwise() /= sizes.transpose();
  by_spectrum_ = sizes.square().square();
  by_point_ = (running_mean(roots.rowwise().mean(), reach_) / mean_root_of_size).square().square();
  const ArrayXd everywhere = ArrayXd::Ones(squares.rows());
  for (int round = 0; round < 2; ++round) {
    const Sums sums = quiet_sums(squares, everywhere);
    by_point_ = running_mean(sums.by_point * by_point_, reach_) /
                    (running_mean(sums.in_point, reach_) + no_variance) +
                no_variance;
    refit_spectra(quiet_sums(squares, everywhere));
  }
}

void FittedVariance::flatten(const ArrayXXd& squares, const ArrayXd& trusted) {
  const Index points = by_point_.size();
  ArrayXd before = by_point_;
  ArrayXd after = by_point_;
  for (Index j = 1, k = points - 2; j < points; ++j, --k) {
    if (trusted[j] == 0) before[j] = std::min(before[j], before[j - 1]);
    if (trusted[k] == 0) after[k] = std::min(after[k], after[k + 1]);
  }
  by_point_ = under_humps(before.min(after), std::min(points / humps_in_axis, widest_hump));
  const ArrayXd logs = by_point_.log();
  is_even_ = std::sqrt((logs - logs.mean()).square().mean()) < scatter();
  if (is_even_) by_point_ = std::exp(logs.mean());
  for (int round = 0; round < 2; ++round) refit_spectra(quiet_sums(squares, trusted));
}

ArrayXXd FittedVariance::variances() const {
  return (by_level_.colwise() * by_point_).rowwise() * by_spectrum_.transpose();
}

double FittedVariance::share_in(const ArrayXXd& squares, const ArrayXd& trusted) const {
  return quiet_sums(squares, trusted).mean();
}

ArrayXd FittedVariance::over(const FittedVariance& other) const {
  return by_point_ / other.by_point_ * std::exp((by_spectrum_ / other.by_spectrum_).log().mean());
}

double FittedVariance::cost(const ArrayXXd& squares) const {
  const ArrayXXd shared = by_level_.colwise() * (by_point_ * median_of(by_spectrum_));
  const ArrayXXd relative = squares / shared;
  const double windows =
      is_even_ ? 0 : static_cast<double>(by_point_.size()) / static_cast<double>(2 * reach_ + 1);
  const auto misfit = [](double own) {
    return own < outlying_square ? own : outlying_square * (1 + std::log(own / outlying_square));
  };
  return (shared.log() + relative.unaryExpr(misfit)).mean() +
         window_price * windows / static_cast<double>(squares.size());
}

double FittedVariance::set_profile(NoiseModel& model) const {
  const double middle = median_of(by_point_);
  for (Index j = 0; j < by_point_.size() && !is_even_; ++j)
    model.profile.push_back(in_steps(std::sqrt(by_point_[j] / middle)));
  return in_steps(middle * median_of(by_spectrum_));
}

}  // namespace entrospec
