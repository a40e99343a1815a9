// One spectrum cannot say whether its fine structure is noise. A batch can: what like spectra share
// is signal, and what they do not share is noise.
#pragma once

#include <Eigen/Core>

namespace entrospec {

/// Among fewer, too much of each one's noise would be in what they seem to share.
inline constexpr int least_like_spectra = 4;
/// Their mean adds an eighth to the variance, and a sample of 64 has so many of each of a few
/// kinds.
inline constexpr std::ptrdiff_t nearest_spectra = 8;

/// Of some spectra, one in each column: what their nearest others do not predict of them.
struct Unexplained {
  Eigen::ArrayXXd values{};
  /// For each: the variance that the others' noise adds, over one spectrum's; and the share of the
  /// noise that the fit has not taken up.
  Eigen::ArrayXd others_noise{}, freedom{};
  /// Of the typical one's variance.
  double share = 1;

  [[nodiscard]] bool are_alike() const { return share < 0.25; }
  /// As repeated scans are.
  [[nodiscard]] bool are_nearly_equal() const { return share < 0.05; }
  [[nodiscard]] bool empty() const { return values.size() == 0; }
  /// With the noise of one spectrum.
  [[nodiscard]] Eigen::ArrayXXd scaled() const {
    return values.rowwise() * ((1 + others_noise) * freedom).rsqrt().transpose();
  }
};

/// For each `step`-th of the `spectra`, whose others are at least `step` columns away. It is empty
/// if they are too few.
Unexplained compare_with_nearest(const Eigen::MatrixXd& spectra, Eigen::Index step = 1);

}  // namespace entrospec
