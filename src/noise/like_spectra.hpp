// One spectrum cannot say whether its fine structure is noise. A batch can: what like spectra share
// is signal, and what they do not share is noise.
#pragma once

#include "noise/sample.hpp"

namespace entrospec {

/// Among fewer, too much of each one's noise would be in what they seem to share.
inline constexpr int least_like_spectra = 4;

/// A spectrum of the sample, less what its nearest others predict of it.
struct Unexplained {
  std::vector<double> values;
  /// The variance that their noise adds, over one spectrum's.
  double others_noise;
  /// Of the spectrum's variance.
  double share;
};

/// Empty if the spectra are too few.
std::vector<Unexplained> compare_with_nearest(const NoiseSample& sample);

/// The sample, with only what is unexplained. The noise keeps its size. Nothing if the spectra are
/// not alike.
std::optional<NoiseSample> residuals_of(const NoiseSample& sample,
                                        const std::vector<Unexplained>& compared);

/// NoiseModel::unshared, for a model that has its variance law.
double unshared_share(const NoiseSample& sample, const NoiseSample& residuals,
                      const NoiseModel& model);

/// Whether the residuals have no more in common than noise of these correlations would. Real
/// differences between spectra come in a few shapes, which many of them have.
bool are_independent(const NoiseSample& residuals, const std::vector<double>& correlations);

}  // namespace entrospec
