#include "noise/strides.hpp"

#include <algorithm>
#include <cmath>

#include "noise/differences.hpp"
#include "noise/fitted_variance.hpp"
#include "noise/sample.hpp"

namespace entrospec {
namespace {

using Eigen::ArrayXd;
using Eigen::Index;

/// Each passes the frequencies around that share of the sampling rate; the top is at a half.
constexpr Difference top_band{8, 1}, quarter_band{6, 2}, sixth_band{6, 3};

// bench/scans.py and the measured files of tests/python/test_ellipsometry.py set these.
/// Of the windows that compare the strides, and that give the profile.
constexpr Index compared_reach = 12, windows_in_short = 8, near_reach = 16, far_reach = 64;
/// Two powers agree within this factor. Interpolation lowers the top of the band by up to the next.
constexpr double agreeing_powers = 4, deepest_resampling = 40;
constexpr Index least_level_points = 12;
/// Noise is at most so many times the power that lasts, or that this share of the level points are
/// below.
constexpr double most_louder = 8, quiet_share = 0.25;
/// A run lasts if it has that part of the spectrum, within these numbers of points.
constexpr Index runs_in_spectrum = 6, least_short_run = 36, least_long_run = 80;
constexpr Index points_for_loud_ends = 200;
/// In a long spectrum, noise as low as this need not last, since lines may cut its stretch short.
constexpr double usual_share_of_loudest = 0.25;
/// Of the noise's deviation, over the spectrum's range, where the instrument is not known.
constexpr double loudest_share = 0.01;
/// The far window's variance serves unless the near one's is above or below it by these factors.
constexpr double most_above_far = 1.7, most_below_far = 3;
/// The middle of the band over its top, beyond which noise was resampled; and more for chance.
constexpr double resampled_power = 1.3, resampled_by_chance = 6;
/// The mean root of the root of a mean of two squared unit normal numbers.
constexpr double mean_fourth_root = 0.906;
/// Below the quarter band, such noise is louder by this times its correlation.
constexpr double louder_for_correlation = 1.2;
/// Of the points, so many must be level. Else most are unresolved, and filtering gains nothing.
/// The share rises with the length, and would be 1 at the last.
constexpr double least_short_share = 0.2, least_long_share = 0.6, points_for_whole_share = 400;
/// Doubled strides hold more of the signal, so they must find this share of the points more.
constexpr double least_gain_by_doubling = 0.2;
constexpr Index least_points_for_doubling = 128;
constexpr double least_variance = 1e-300;

/// NaN where it reaches a gap or does not fit.
ArrayXd squares_of(Difference difference, Index spacing, const ArrayXd& values) {
  difference.stride *= spacing;
  if (values.size() < 2 * difference.reach() + least_level_points)
    return ArrayXd::Constant(values.size(), NAN);
  return difference.of(values).square();
}

double finite_mean(const ArrayXd& values) {
  return values.isFinite().select(values, 0).sum() / static_cast<double>(values.isFinite().count());
}

/// The power that the noise may have at each point: `quiet`, or what a long run of level points
/// keeps up. A line, a cusp or some aliased fringes may be level too, but not for long. Only in a
/// long spectrum may it rise towards an end, as at that of a lamp's range.
ArrayXd lasting_powers(const ArrayXd& level_powers, double quiet, Index least_run) {
  const Index size = level_powers.size();
  const Index margin = size < points_for_loud_ends ? 1 : 0;
  ArrayXd powers = ArrayXd::Constant(size + 2 * margin, quiet);
  for (Index first = 0, end = 0; first < size; first = ++end) {
    while (end < size && level_powers[end] > 0) ++end;
    if (end - first >= least_run)
      powers.segment(margin + first, end - first) =
          level_powers.segment(first, end - first).max(quiet);
  }
  return under_humps(powers, least_run).segment(margin, size);
}

/// The variance of the squares that are not NaN. Between them, it is the lesser of the two sides'.
ArrayXd profile_of(const ArrayXd& squares, Index spacing) {
  const Index reach = spacing * near_reach;
  // It starts from roots, which outliers raise little.
  const ArrayXd rough =
      (running_mean_of_finite(squares.sqrt().sqrt(), reach) / mean_fourth_root).square().square();
  const ArrayXd near =
      running_mean_of_finite((squares < outlying_square * rough).select(squares, NAN), reach) +
      0 * squares;
  const ArrayXd smooth = running_mean_of_finite(near.log(), reach / 2).exp();
  const ArrayXd far = running_mean_of_finite(near.log(), spacing * far_reach).exp();
  ArrayXd before = far.max(smooth / most_above_far).min(smooth * most_below_far) + 0 * near;
  before *= finite_mean(near / before);
  ArrayXd after = before;
  for (Index j = 1, k = near.size() - 2; j < near.size(); ++j, --k) {
    if (std::isnan(before[j])) before[j] = before[j - 1];
    if (std::isnan(after[k])) after[k] = after[k + 1];
  }
  return before.binaryExpr(after, [](double a, double b) { return std::fmin(a, b); });
}

/// The quarter band's power over the top's, in the quieter half of the points that have one.
double usual_rise(const ArrayXd& at_quarter, const ArrayXd& at_top) {
  std::vector<double> powers;
  std::ranges::copy_if(at_quarter, std::back_inserter(powers), [](double own) { return own > 0; });
  if (powers.empty()) return 1;
  const double middle = median_of(powers);
  std::vector<double> rises;
  for (Index j = 0; j < at_top.size(); ++j) {
    if (at_quarter[j] <= middle && at_top[j] > 0) rises.push_back(at_quarter[j] / at_top[j]);
  }
  return rises.empty() ? 1 : std::max(median_of(rises), 1.0);
}

/// With each stride `spacing` times as long.
std::optional<StrideNoise> noise_at(Index spacing, const ArrayXd& values, double loudest) {
  const ArrayXd top = squares_of(top_band, spacing, values);
  const ArrayXd quarter = squares_of(quarter_band, spacing, values);
  const ArrayXd sixth = squares_of(sixth_band, spacing, values);
  const Index reach = spacing * std::min(compared_reach, values.size() / windows_in_short);
  const ArrayXd at_top = running_mean_of_finite(top, reach);
  const ArrayXd at_quarter = running_mean_of_finite(quarter, reach);
  const ArrayXd at_sixth = running_mean_of_finite(sixth, reach);
  // A fringe of three points agrees at the first two strides, and is blank at the third.
  const auto is_noise = at_top < agreeing_powers * at_quarter &&
                        !(at_quarter > agreeing_powers * at_sixth) && values.isFinite();
  const double most_rise =
      std::min(agreeing_powers * usual_rise(at_quarter, at_top), deepest_resampling);
  const auto reaches_sixth =
      at_sixth < agreeing_powers * at_quarter && at_quarter < most_rise * at_top;
  const auto is_level = is_noise && (reaches_sixth || at_quarter < agreeing_powers * at_top);
  const double range =
      values.maxCoeff<Eigen::PropagateNumbers>() - values.minCoeff<Eigen::PropagateNumbers>();
  const double most = std::pow(std::isfinite(loudest) ? loudest : loudest_share * range, 2);
  const ArrayXd level_powers = (is_level && at_quarter < most).select(at_quarter, 0);
  std::vector<double> known;
  std::ranges::copy_if(level_powers, std::back_inserter(known), [](double own) { return own > 0; });
  if (known.empty()) return std::nullopt;
  const ArrayXd lasting =
      lasting_powers(level_powers, quantile_of(known, quiet_share),
                     std::clamp(values.size() / runs_in_spectrum, spacing * least_short_run,
                                spacing * least_long_run));
  const double usual = std::isfinite(loudest) && values.size() >= points_for_loud_ends
                           ? std::pow(usual_share_of_loudest * loudest, 2)
                           : 0;
  const ArrayXd squares = (level_powers > 0 && level_powers < (most_louder * lasting).max(usual))
                              .select((quarter + reaches_sixth.select(sixth, top)) / 2, NAN);
  const Index level_points = squares.isFinite().count();
  if (level_points < least_level_points) return std::nullopt;
  const ArrayXd variances = profile_of(squares, spacing);
  if (!(variances > least_variance && variances.isFinite()).all()) return std::nullopt;

  const auto share = static_cast<double>(level_points) / static_cast<double>(values.size());
  StrideNoise found{
      .level_share = share,
      .is_sure = share > std::clamp(static_cast<double>(values.size()) / points_for_whole_share,
                                    least_short_share, least_long_share)};
  for (const double variance : variances) found.deviations.push_back(in_steps(std::sqrt(variance)));
  const double rise = finite_mean(squares / variances) / finite_mean(top / variances + 0 * squares);
  // With the correlation c, the top band's power is 1 - 2 c order / (order + 1).
  const double per_correlation = 2.0 * top_band.order / (top_band.order + 1);
  const double correlation = std::max(1 - 1 / rise, 0.0) / per_correlation;
  found.low_band_power =
      in_steps(static_cast<double>(spacing) * (1 + louder_for_correlation * correlation));
  if (spacing > 1 || rise > resampled_power + resampled_by_chance / std::sqrt(level_points))
    found.correlation = std::round(100 * (spacing > 1 ? (1 + correlation) / 2 : correlation)) / 100;
  return found;
}

}  // namespace

CheckedNoise StrideNoise::checked() const {
  return {
      {.unit = std::sqrt(low_band_power), .given = true, .profile = deviations, .confirmed = true},
      NoiseCheck::by_strides,
      correlation};
}

std::optional<StrideNoise> noise_by_strides(std::span<const double> spectrum, double loudest) {
  const ArrayXd values = ArrayXd::Map(spectrum.data(), std::ssize(spectrum));
  std::optional<StrideNoise> found = noise_at(1, values, loudest);
  if (values.size() < least_points_for_doubling) return found;
  // An export may have twice as many points as the detector has pixels.
  std::optional<StrideNoise> doubled = noise_at(2, values, loudest);
  return doubled && doubled->is_sure &&
                 doubled->level_share > (found ? found->level_share : 0) + least_gain_by_doubling
             ? doubled
             : found;
}

std::vector<double> top_band_deviations(std::span<const double> spectrum) {
  const ArrayXd squares = top_band.of(ArrayXd::Map(spectrum.data(), std::ssize(spectrum))).square();
  const ArrayXd near = running_mean_of_finite(squares, top_band.reach());
  const ArrayXd wider = running_mean_of_finite(squares, near_reach);
  // Few squares may all be small by chance.
  const double usual = median_of(ArrayXd(wider.isFinite().select(wider, 0)));
  std::vector<double> deviations(near.size());
  for (Index j = 0; j < near.size(); ++j)
    deviations[j] = std::sqrt(std::fmax(near[j], std::fmin(wider[j], usual)));
  return deviations;
}

}  // namespace entrospec
