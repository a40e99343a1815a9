// Noise that neighbouring pixels share.
#pragma once

#include <algorithm>
#include <array>
#include <cstdlib>

namespace entrospec {

/// The correlation of the noise between pixels that are 1 and 2 apart.
struct Sharing {
  std::array<double, 2> along{}, across{};

  /// How many pixels are worth one independent pixel.
  [[nodiscard]] double redundancy() const {
    const auto sum = [](const auto& c) { return 1 + 2 * (c[0] * c[0] + c[1] * c[1]); };
    return sum(along) * sum(across);
  }
};

inline double correlation_at(const std::array<double, 2>& correlations, std::ptrdiff_t distance) {
  distance = std::abs(distance);
  return distance == 0 ? 1 : (distance <= 2 ? correlations.at(distance - 1) : 0);
}

/// The variance of a box's sum, over that for pixels that share no noise.
inline double sum_widening(const Sharing& sharing, std::ptrdiff_t width, std::ptrdiff_t height) {
  const auto along = [](const std::array<double, 2>& correlations, std::ptrdiff_t size) {
    if (correlations[0] == 0) return 1.0;
    double sum = 1;
    for (std::ptrdiff_t distance = 1; distance < std::min(size, std::ptrdiff_t{3}); ++distance)
      sum += 2 * correlations.at(distance - 1) *
             (1 - static_cast<double>(distance) / static_cast<double>(size));
    return sum;
  };
  return along(sharing.along, width) * along(sharing.across, height);
}

}  // namespace entrospec
