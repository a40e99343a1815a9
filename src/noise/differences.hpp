// Differences along a spectrum hold all of its noise and little of its signal. So their power is an
// upper bound on the noise, if its correlation ends within their stride.
#pragma once

#include <Eigen/Core>

namespace entrospec {

/// Noise that was resampled is correlated about so far.
inline constexpr Eigen::Index resampled_lags = 2;

struct Difference {
  /// It is even.
  Eigen::Index order;
  Eigen::Index stride;

  [[nodiscard]] Eigen::Index reach() const { return order / 2 * stride; }
  /// The weight of the point that is so many strides from the middle. Their squares add up to 1.
  [[nodiscard]] double weight(Eigen::Index strides) const;
  /// At each point of each column. Near an end, the nearest that fits stands in.
  [[nodiscard]] Eigen::ArrayXXd of(const Eigen::ArrayXXd& columns) const;
  /// The variance of each, for independent noise of these variances.
  [[nodiscard]] Eigen::ArrayXd of_variances(const Eigen::ArrayXd& variances) const;
};

/// Each channel's standard deviation, from the fourth differences of some spectra less their mean.
Eigen::VectorXd channel_noise(const Eigen::MatrixXd& spectra);

/// The mean of each point's window.
Eigen::ArrayXd running_mean(const Eigen::ArrayXd& values, Eigen::Index reach);
/// The same without the gaps; NaN where it has nothing else.
Eigen::ArrayXd running_mean_of_finite(const Eigen::ArrayXd& values, Eigen::Index reach);

/// Lines are narrower than this. A wider hump of the noise has points enough to vouch for it.
inline constexpr Eigen::Index widest_hump = 161;

/// Without the humps that are narrower than `width`: an opening, as morphologists say.
Eigen::ArrayXd under_humps(const Eigen::ArrayXd& profile, Eigen::Index width);

}  // namespace entrospec
