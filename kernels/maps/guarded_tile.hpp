// What the guard of maps works on, and the sums by which it judges the residual.
#pragma once

#include "maps/box.hpp"
#include "maps/program.hpp"

namespace entrospec::kernels {

/// The scores of a box of pixels.
template <class Real>
struct TileScores {
  Box box;
  Planes<Real> planes;
  /// Of Planes::peak, in a pixel that the model explains.
  double most_usual_peak;

  ENTROSPEC_INLINE Planes<Real> at(std::ptrdiff_t x, std::ptrdiff_t y) const {
    return planes.at(box.place_of(x, y));
  }
  ENTROSPEC_INLINE bool is_usual(const Planes<Real>& pixel) const {
    return pixel.peak() <= most_usual_peak;
  }
};

/// The noise is shared between pixels for so many blurs at most.
inline constexpr int most_blurs = 5;
/// Sums over boxes of 1, 2, and 4 or more pixels a side.
inline constexpr int box_classes = 3;

/// For restoring the contrast of regions.
struct ContrastPlan {
  /// What is left of the taken after so many blurs all goes back.
  int blurs;
  /// The share of a pixel's noise that is in its blur by so many octaves: of the map's own noise,
  /// and of noise that pixels do not share.
  std::array<double, most_blurs + 1> of_shared, of_white;
};

/// The floats that restoring one score's contrast needs: five images, and one with margins.
ENTROSPEC_INLINE std::ptrdiff_t contrast_room(const Box& box) {
  return 6 * box.pixels() + (std::ptrdiff_t{1} << most_blurs) * box.height();
}

/// Of a sum of `count` pixels at one point: what pooling takes, whitened, and its noise's variance.
/// `measured` and `fit` are whitened, and without the map's mean.
template <class Real>
ENTROSPEC_INLINE Complex<Real> residual_of(Real measured, Real fit, Real count, Real noise_slope) {
  return {measured - fit,
          greater(count + fit * noise_slope, count * static_cast<Real>(least_variance_share))};
}

/// `share` of the variance is left in the residual, and each unit of a sum adds `skew` to it.
template <class Real>
ENTROSPEC_INLINE bool is_loud(Real sum, Real variance, Real share, Real skew, Real limit) {
  return sum * sum > limit * (share * variance + greater(sum, Real{0}) * skew);
}

}  // namespace entrospec::kernels
