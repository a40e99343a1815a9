// The noise of one spectrum, from the stretches in which its differences have the same power at the
// strides 1, 2 and 3. That of a line or a fringe changes a hundredfold between them. It needs few
// points, and sees resampled noise in the middle of the band, where a derivative feels it.
#pragma once

#include <cmath>
#include <optional>
#include <span>

#include "noise/fit.hpp"

namespace entrospec {

struct StrideNoise {
  /// At each point.
  std::vector<double> deviations{};
  /// Between neighbours; 0 unless the top of the band is plainly quieter than the middle.
  double correlation = 0;
  /// The noise's power at low frequencies, over its variance.
  double low_band_power = 1;
  /// Of the points, those at which it was measured; and whether they speak for all.
  double level_share = 0;
  bool is_sure = false;

  /// Its model is white, and as loud as the low frequencies. Resampling changes the top of
  /// the band along the axis, and the guard would give back whatever exceeds a mean colour there.
  [[nodiscard]] CheckedNoise checked() const;
};

/// Fringes that alias are level too, so no deviation above `loudest` counts as noise.
std::optional<StrideNoise> noise_by_strides(std::span<const double> spectrum,
                                            double loudest = HUGE_VAL);

/// At each point, the size of all that is at the top of the band: noise, and unresolved lines.
std::vector<double> top_band_deviations(std::span<const double> spectrum);

}  // namespace entrospec
