// The variance of some differences, as the product of a law of the level, a profile along the axis
// and a size for each spectrum. Squares that are far above it are signal, and do not count.
#pragma once

#include <Eigen/Core>

#include "entrospec/noise.hpp"

namespace entrospec {

/// A square of over so many times the variance is signal. Noise has one in 600.
inline constexpr double outlying_square = 10;

/// Of the mean of so many squared differences, as a share of it. Each is worth half a trial.
inline double scatter_of_mean(Eigen::Index squares) {
  return 2 / std::sqrt(static_cast<double>(squares));
}

/// Arrays have a spectrum in each column. Where one of points is `trusted`, it is 1, and else 0.
class FittedVariance {
 public:
  /// For noise that does not follow the level.
  explicit FittedVariance(const Eigen::ArrayXXd& squares)
      : FittedVariance(squares, Eigen::ArrayXXd::Ones(squares.rows(), squares.cols())) {}
  FittedVariance(const Eigen::ArrayXXd& squares, Eigen::ArrayXXd by_level);

  /// Lines raise the power where they are, so the profile passes under its humps and under what is
  /// not trusted. Where it then varies no more than by chance, it is even.
  void flatten(const Eigen::ArrayXXd& squares, const Eigen::ArrayXd& trusted);

  [[nodiscard]] Eigen::ArrayXXd variances() const;
  /// The mean of other squares over those.
  [[nodiscard]] double share_in(const Eigen::ArrayXXd& squares,
                                const Eigen::ArrayXd& trusted) const;
  /// At each point, the variance over that of another shape that has the same law.
  [[nodiscard]] Eigen::ArrayXd over(const FittedVariance& other) const;
  /// The error of a point of the profile, as a share of it.
  [[nodiscard]] double scatter() const {
    return scatter_of_mean((2 * reach_ + 1) * by_spectrum_.size());
  }
  /// Twice the negative log likelihood of each square, if all the spectra have one size, with the
  /// price of the profile.
  [[nodiscard]] double cost(const Eigen::ArrayXXd& squares) const;

  /// Sets the model's profile, and returns the variance where that and the law are 1.
  double set_profile(NoiseModel& model) const;

 private:
  struct Sums;
  [[nodiscard]] Sums quiet_sums(const Eigen::ArrayXXd& squares,
                                const Eigen::ArrayXd& trusted) const;
  void refit_spectra(const Sums& sums);

  Eigen::ArrayXXd by_level_;
  Eigen::ArrayXd by_point_, by_spectrum_;
  /// Of the window that gives each point of the profile.
  Eigen::Index reach_;
  bool is_even_ = false;
};

}  // namespace entrospec
