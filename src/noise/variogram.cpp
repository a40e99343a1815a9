#include "noise/variogram.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <optional>

#include "dense/product.hpp"
#include "noise/differences.hpp"
#include "noise/fitted_variance.hpp"
#include "noise/limits.hpp"
#include "noise/randomness.hpp"
#include "noise/variance_law.hpp"

namespace entrospec {
namespace {

using Eigen::ArrayXd;
using Eigen::ArrayXXd;
using Eigen::Index;

/// The power may change by this factor where the stride doubles, since real scans drift. A smooth
/// signal's rises 16 times or more, so under 2% of the power is then signal.
constexpr double level_rise = 1.25;
/// A longer reach is worth a trial where it shows so many times the power.
constexpr double telling_rise = 1.1;
/// More values tell no more.
constexpr Index most_variogram_values = 1 << 14;

// Dense lines and fringes can level off as noise does. These tell them apart. They were set on the
// hard spectra of bench/false_alarms.py, alone and in batches, and on bench/sweep.py.

constexpr Index least_points_alone = 256, least_points_for_each_lag = 28;
/// Of the points, for one spectrum or a long reach.
constexpr double least_level_share = 0.8;
constexpr double most_outlying_share = 0.015, evenness_slack = 0.025, most_unshared_detail = 0.6;
/// Noise has about half of these, with like spectra and without.
constexpr double most_stride_scatter = 0.2, most_stride_scatter_alone = 0.3;
/// Each is that for any sample, and that for the chance of one value.
constexpr double most_skew = 0.05, skew_by_chance = 6;
/// Below 0; and more for each point, since the fit to like spectra takes some of the noise.
constexpr double most_negative_correlation = 0.04, negative_for_a_point = 8;

/// In the units of FittedVariance::cost.
constexpr double level_price = 0.004, level_price_for_a_value = 8;
/// The variance of counts is their level, to within this share.
constexpr double counts_slack = 0.2;

class Variogram {
 public:
  Variogram(const NoiseSample& sample, const Unexplained& compared)
      : sample_(sample),
        compared_(compared),
        measured_(points_, spectra_),
        values_(points_, spectra_),
        levels_(points_, spectra_),
        shared_levels_(points_, spectra_) {
    const ArrayXXd all = compared.empty() ? ArrayXXd(sample.columns()) : compared.scaled();
    for (Index k = 0; k < spectra_; ++k) {
      const Index i = k * sample.spectra / spectra_;
      measured_.col(k) = sample.columns().col(i) * sample.ranges[i];
      values_.col(k) = all.col(i) * sample.ranges[i];
      levels_.col(k) = running_mean(measured_.col(k), 1) * sample.unit + sample.centres[i];
      shared_levels_.col(k) = levels_.col(k);
      if (!compared.empty())
        shared_levels_.col(k) -=
            running_mean(compared.values.col(i), 1) * (sample.ranges[i] * sample.unit);
    }
  }

  std::vector<NoiseModel> models() {
    std::vector<NoiseModel> found;
    double shown = 0;
    for (const Index lags : {0, 2, 4, 6, 8, max_noise_lags}) {
      if (!can_tell(lags)) continue;
      const double size = squares(lags + 1).sqrt().sqrt().mean();
      if (!found.empty() && std::pow(size / shown, 4) < telling_rise) break;
      if (std::optional<NoiseModel> model = model_with(lags)) {
        found.push_back(std::move(*model));
        shown = size;
      }
    }
    return found;
  }

 private:
  [[nodiscard]] bool can_tell(Index lags) const {
    if (compared_.empty()) return lags == resampled_lags && points_ >= least_points_alone;
    return lags <= resampled_lags ||
           (compared_.are_alike() && points_ >= least_points_for_each_lag * (lags + 1));
  }

  /// Without like spectra to take the signal off, a higher order must.
  [[nodiscard]] Difference difference(Index stride) const {
    return {compared_.empty() ? 4 : 2, stride};
  }

  const ArrayXXd& squares(Index stride) {
    if (!squares_.contains(stride)) squares_[stride] = difference(stride).of(values_).square();
    return squares_[stride];
  }

  /// The likeliest of even noise, and of that which grows with the level from each of a few zeros.
  /// Dense lines pass for correlated noise that grows from some zero, so such noise has only 0.
  [[nodiscard]] FittedVariance fit_shape(Index lags, FittedVariance best, const ArrayXd& trusted,
                                         NoiseModel& model) {
    const ArrayXXd& own = squares(lags + 1);
    best.flatten(own, trusted);
    double least =
        best.cost(own) - level_price - level_price_for_a_value / static_cast<double>(own.size());
    // Or a spectrum's own lines would raise the noise that is to explain them.
    const ArrayXXd& levels = lags > 0 ? shared_levels_ : levels_;
    // The very lowest levels are so by chance.
    const double low = quantile_of({levels.data(), levels.data() + levels.size()}, 0.1);
    const double span = levels.maxCoeff() - low;
    // No level is known more closely.
    const double level_noise = std::sqrt(median_of(ArrayXd(own.reshaped()))) * sample_.unit;
    constexpr double near_zero = 1.0 / 30, far_zero = 0.2;
    for (const double zero : {low > -near_zero * span ? 0 : low - span, low - far_zero * span,
                              low - near_zero * span}) {
      if (lags > 0 && zero != 0) continue;
      const double least_height = std::max({(low - zero) / 2, level_noise, 1e-4 * span});
      FittedVariance shape(own, (levels - zero).max(least_height) / sample_.unit);
      shape.flatten(own, trusted);
      if (const double cost = shape.cost(own); cost < least) {
        std::tie(least, best) = std::pair(cost, std::move(shape));
        model = {.follows_level = true, .zero = zero, .least = least_height};
      }
    }
    return best;
  }

  /// With d the weights of a difference, its power at the stride k is the variance times
  ///   1 + 2 sum_t c_tk sum_s d_s d_(s+t),
  /// and that gives each correlation c_k from the later ones.
  std::vector<double> correlations(Index lags, const FittedVariance& shape,
                                   const ArrayXd& trusted) {
    const Index order = difference(1).order;
    const Difference overlaps{2 * order, 1};
    const double whole = shape.share_in(squares(lags + 1), trusted);
    std::vector<double> found(lags);
    for (Index k = lags; k >= 1; --k) {
      double rest = (shape.share_in(squares(k), trusted) / whole - 1) / 2 * overlaps.weight(0);
      for (Index t = 2; t <= order && t * k <= lags; ++t)
        rest -= found[t * k - 1] * overlaps.weight(t);
      found[k - 1] = std::min(std::round(1000 * rest / overlaps.weight(1)) / 1000, 0.99);
    }
    return found;
  }

  /// Real differences between spectra come in a few shapes, which many of them have.
  [[nodiscard]] bool are_independent(Eigen::MatrixXd columns, double widening) const {
    for (auto column : columns.colwise()) column.stableNormalize();
    Eigen::MatrixXd cosines = dense::inner_products(columns, columns);
    cosines.diagonal().setZero();
    // Each has the others' noise, over their number. The differences double the chance part.
    const double by_chance = 2 * widening / static_cast<double>(points_) +
                             std::pow(std::min(nearest_spectra, spectra_ - 1), -2);
    return limits::residual_likeness.admits(
        cosines.squaredNorm() / static_cast<double>(spectra_ * (spectra_ - 1)) / by_chance);
  }

  /// A fringe shows at some strides and not at others, even where its period changes along the
  /// axis. This is the variance of the log of the power between four strides, in the worse
  /// stretches.
  double stride_scatter(Index first_stride, const ArrayXXd& variances) {
    constexpr Index strides = 4, stretch = 24;
    constexpr double worse_stretches = 0.75;
    std::vector<double> scatters;
    for (Index i = 0; i < spectra_; ++i) {
      for (Index first = 0; first + stretch <= points_; first += stretch / 2) {
        const ArrayXd logs = ArrayXd::NullaryExpr(strides, [&](Index k) {
          return std::log(
              (squares(first_stride + k).col(i) / variances.col(i)).segment(first, stretch).sum() +
              1e-30);
        });
        scatters.push_back((logs - logs.mean()).square().mean());
      }
    }
    return scatters.empty() ? 0 : quantile_of(scatters, worse_stretches);
  }

  /// Whether what the model would remove is independent, symmetric and irregular.
  bool is_noise(Index lags, const ArrayXXd& variances, const ArrayXd& trusted, double widening) {
    ArrayXXd relative = (difference(lags + 1).of(values_) / variances.sqrt()).colwise() * trusted;
    if (!compared_.empty() && !are_independent(relative, widening)) return false;
    if ((relative.square() > outlying_square).cast<double>().mean() >
        most_outlying_share * trusted.mean())
      return false;
    // At the ends they are copies.
    const Index margin = difference(lags + 1).reach();
    relative = (relative.square() < 2 * outlying_square).select(relative, 0);
    relative.topRows(margin) = relative.bottomRows(margin) = 0;
    const double count = (relative != 0).cast<double>().sum();
    const double most_scatter = compared_.empty() ? most_stride_scatter_alone : most_stride_scatter;
    if (lags > 0 && stride_scatter(lags + 1, variances) > most_scatter) return false;
    const double power = relative.square().sum() / count;
    // A detector's blurred events are skewed as lines are, but they reach further than dense lines
    // can.
    const double skew = relative.cube().sum() / count / std::pow(power, 1.5);
    const bool may_be_events = lags > resampled_lags && compared_.are_nearly_equal();
    if (!may_be_events && !(std::abs(skew) < most_skew + skew_by_chance / std::sqrt(count)))
      return false;
    const double detail = difference(lags + 1).of(measured_).square().sum();
    if (!compared_.are_nearly_equal() || !(squares(lags + 1).sum() < most_unshared_detail * detail))
      return looks_random(relative, static_cast<int>(2 * margin + lags));
    // Where the spectra agree in their detail, a pattern that they do not share is the detector's.
    const double evenness = std::pow(relative.abs().sum() / count, 2) / power;
    return std::abs(evenness - 2 / std::numbers::pi) < evenness_slack + 1 / std::sqrt(count);
  }

  /// Whether whole numbers have the variance of counts, where they are dim and where they are
  /// bright.
  bool are_counts() {
    if (sample_.quantum == 0) return false;
    const ArrayXXd relative = squares(1) * (sample_.unit * sample_.unit) /
                              (sample_.quantum * levels_.max(sample_.quantum));
    const double middle = median_of(ArrayXd(levels_.reshaped()));
    if (may_be_rounded(sample_.quantum, middle)) return false;
    return std::ranges::all_of(std::array{-1, 1}, [&](int side) {
      const ArrayXXd counted =
          (side * (levels_ - middle) >= 0 && relative < outlying_square).cast<double>();
      return std::abs((counted * relative).sum() / counted.sum() - 1) <
             counts_slack + negative_for_a_point / 2 / static_cast<double>(points_);
    });
  }

  std::optional<NoiseModel> model_with(Index lags) {
    const ArrayXXd& own = squares(lags + 1);
    const FittedVariance even(own);
    const ArrayXd rise = FittedVariance(squares(2 * lags + 2)).over(even);
    const double by_chance = scatter_of_mean(own.size());
    const double fitted_away = negative_for_a_point / static_cast<double>(points_);
    const double usual_rise = std::log(median_of(rise));
    if (!(std::max(usual_rise, -usual_rise - fitted_away) < std::log(level_rise) + by_chance))
      return std::nullopt;
    const ArrayXd trusted = (rise < level_rise * (1 + 3 * even.scatter())).cast<double>();
    if ((compared_.empty() || lags > resampled_lags) && trusted.mean() < least_level_share)
      return std::nullopt;

    NoiseModel model;
    if (lags == 0 && are_counts()) {
      set_counts(sample_.quantum, model);
      model.confirmed = true;
      return model;
    }
    const FittedVariance shape = fit_shape(lags, even, trusted, model);
    model.correlations = correlations(lags, shape, trusted);
    for (double& correlation : model.correlations) {
      // No blur gives that, and fringes do.
      if (!(correlation > -most_negative_correlation - fitted_away - by_chance))
        return std::nullopt;
      correlation = std::max(correlation, 0.0);
    }
    if (!is_noise(lags, shape.variances(), trusted, widening_of(model.correlations)))
      return std::nullopt;

    const double variance = shape.set_profile(model);
    model.shared_unit = model.unit =
        sample_.unit * (model.follows_level ? variance : std::sqrt(variance));
    model.confirmed = true;
    return model;
  }

  const NoiseSample& sample_;
  const Unexplained& compared_;
  Index points_ = sample_.points;
  Index spectra_ = std::min<Index>(sample_.spectra,
                                   std::max(most_variogram_values / points_, 2 * nearest_spectra));
  /// In units of NoiseSample::unit: the spectra, and what like ones leave of them.
  ArrayXXd measured_, values_;
  /// In the input's units: as they were measured, and as like spectra predict them.
  ArrayXXd levels_, shared_levels_;
  std::map<Index, ArrayXXd> squares_;
};

}  // namespace

std::vector<NoiseModel> fit_variograms(const NoiseSample& sample, const Unexplained& compared) {
  return sample.spectra == 0 ? std::vector<NoiseModel>{} : Variogram(sample, compared).models();
}

}  // namespace entrospec
