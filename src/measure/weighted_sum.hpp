// Each area and moment is a weighted sum over a spectrum, so its error follows from the noise.
#pragma once

#include <span>
#include <vector>

#include "base/chunks.hpp"

namespace entrospec::measure {

inline double dot(const double* a, const double* b, std::size_t count) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (std::size_t j = 0; j < count; ++j) sum += a[j] * b[j];
  return sum;
}

struct WeightedSum {
  Chunk points{};
  /// They are NaN where the spectrum does not give the sum.
  std::vector<double> weights{};

  [[nodiscard]] double of(const double* spectrum) const {
    return dot(weights.data(), spectrum + points.first, points.count);
  }
};

/// A spectrum that is being measured.
struct Spectrum {
  /// Its gaps are bridged by straight lines.
  std::span<const double> values;
  /// The points that were gaps, rising.
  std::span<const std::size_t> gaps;
  /// Those of its raw noise; or none.
  std::span<const double> deviations;
  /// It has at x + shift what the sums ask for at x.
  double shift;
};

/// Of the sums, if the points have these deviations and neighbours these correlations. `work` is as
/// long as the spectrum.
void covariance_of(std::span<const WeightedSum> sums, std::span<const double> deviations,
                   std::span<const double> correlations, std::span<double> work,
                   std::span<double> covariance);

}  // namespace entrospec::measure
