// What the stages hand on to each other about a spectrum.
#pragma once

#include "noise/cutoff.hpp"
#include "noise/estimate.hpp"

namespace entrospec::kernels {

/// Nothing but Values, so that a back end may copy a lane of it as an array.
template <class V>
struct State {
  Scaling<V> scaling;
  V lowest;           ///< The least value of the input.
  V excluded_points;  ///< They come back as they were.
  /// Above 0 where the search for damage, or for steps, found any. A second pass skips the others.
  V repaired, stepped;
  V roughness;
  /// 1 where the noise is known without the spectrum's own cells; and where the spectrum takes its
  /// batch's candidates and the light network. Otherwise 0.
  V trusted, typical;
  NoiseEstimate<V> estimate;
  /// The mean of the variance's shape: over what is transformed, and over the points with noise.
  V mean_shape, usable_shape;
  /// The share of the variance that is left once the loud stretches are attenuated.
  V attenuated_share;
  Noise<V> noise;
  /// The noise's variance over its shape, as the guard takes it.
  V scale;
  /// The share of what seems to be noise that is taken off. At 0 the spectrum is passed through.
  V removed_share;
  Filtered<V> filtered;
  /// Up to which the result has the input's coefficients.
  V order;
  V residual_score;
};

/// Spectra of one group run the same loops. Each recipe has two, and the second is for the typical.
template <class Real>
ENTROSPEC_INLINE int group_of(Real cutoff_index, Real typical) {
  return static_cast<int>(2 * cutoff_index + typical);
}

ENTROSPEC_INLINE bool is_of_typical(int group) { return group % 2 == 1; }
ENTROSPEC_INLINE int cutoff_index_of(int group) { return group / 2; }

}  // namespace entrospec::kernels
