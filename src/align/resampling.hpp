// Moves values by a fraction of a point. A windowed sinc leaves white noise nearly white.
#pragma once

#include <array>
#include <cmath>
#include <numbers>

namespace entrospec {

/// The value at j + shift is the sum over t of weights[t] times that at j + first + t.
struct ShiftTaps {
  static constexpr long reach = 6;
  long first = 0;
  /// So many of the weights count: one, for a whole number.
  long count = 1;
  std::array<double, 2 * reach> weights{1};

  explicit ShiftTaps(double shift) : first(std::lround(shift)) {
    if (std::abs(shift - static_cast<double>(first)) < 1e-6) return;
    first = static_cast<long>(std::floor(shift)) + 1 - reach;
    count = 2 * reach;
    double total = 0;
    for (long t = 0; t < count; ++t) {
      const double angle = std::numbers::pi * (static_cast<double>(first + t) - shift);
      total += weights.at(t) = std::sin(angle) / angle * (1 + std::cos(angle / reach));
    }
    for (double& weight : weights) weight /= total;
  }

  /// `value(j)` must take any index.
  template <class Value>
  [[nodiscard]] double at(long j, Value value) const {
    double sum = 0;
    for (long t = 0; t < count; ++t) sum += weights[t] * value(j + first + t);
    return sum;
  }
};

/// An index from 0 to size - 1, as if the values were mirrored at both ends.
inline long mirrored_index(long j, long size) {
  if (j >= 0 && j < size) return j;
  j = (j % (2 * size) + 2 * size) % (2 * size);
  return j < size ? j : 2 * size - 1 - j;
}

}  // namespace entrospec
