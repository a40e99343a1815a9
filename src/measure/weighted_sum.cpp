#include "measure/weighted_sum.hpp"

#include <algorithm>

namespace entrospec::measure {
namespace {

/// The covariance of a sum with each point near it. Returns those points.
Chunk spread_of(const WeightedSum& sum, std::span<const double> deviations,
                std::span<const double> correlations, std::span<double> spread) {
  const auto [first, size] = sum.points;
  const std::size_t lags = correlations.size();
  const double* const weights = sum.weights.data();
  const double* const own = deviations.data() + first;
  if (lags == 0) {
    double* const to = spread.data() + first;
#pragma omp simd
    for (std::size_t j = 0; j < sum.points.count; ++j) to[j] = weights[j] * own[j] * own[j];
    return sum.points;
  }
  const std::size_t low = first - std::min(first, lags);
  const std::size_t high = std::min(first + size + lags, spread.size());
  std::fill(spread.data() + low, spread.data() + high, 0);
  for (std::size_t j = first; j < first + size; ++j) {
    const double part = weights[j - first] * own[j - first];
    spread[j] += part;
    for (std::size_t k = 1; k <= lags; ++k) {
      if (j >= k) spread[j - k] += part * correlations[k - 1];
      if (j + k < high) spread[j + k] += part * correlations[k - 1];
    }
  }
  for (std::size_t j = low; j < high; ++j) spread[j] *= deviations[j];
  return {low, high - low};
}

}  // namespace

void covariance_of(std::span<const WeightedSum> sums, std::span<const double> deviations,
                   std::span<const double> correlations, std::span<double> work,
                   std::span<double> covariance) {
  for (std::size_t f = 0; f < sums.size(); ++f) {
    const Chunk near = spread_of(sums[f], deviations, correlations, work);
    for (std::size_t h = 0; h <= f; ++h) {
      const Chunk other = sums[h].points;
      const std::size_t from = std::max(near.first, other.first);
      const std::size_t to = std::min(near.first + near.count, other.first + other.count);
      covariance[f * sums.size() + h] = covariance[h * sums.size() + f] =
          from < to ? dot(&work[from], &sums[h].weights[from - other.first], to - from) : 0;
    }
  }
}

}  // namespace entrospec::measure
