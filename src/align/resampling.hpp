// Moves values by a fraction of a point. The filter turns each frequency and damps none, so white
// noise stays white. Noise that had lost the top of its band would pass for components.
#pragma once

#include <array>
#include <cmath>

namespace entrospec {

/// The value at j + shift is the sum over t of weights[t] times that at j + first + t.
struct ShiftTaps {
  static constexpr std::ptrdiff_t reach = 9;
  std::ptrdiff_t first = 0;
  /// So many of the weights count: one, for a whole number.
  std::ptrdiff_t count = 1;
  std::array<double, 2 * reach + 1> weights{1};

  explicit ShiftTaps(double shift);

  /// `value(j)` must take any index.
  template <class Value>
  [[nodiscard]] double at(std::ptrdiff_t j, Value value) const {
    double sum = 0;
    for (std::ptrdiff_t t = 0; t < count; ++t) sum += weights[t] * value(j + first + t);
    return sum;
  }
};

/// An index from 0 to size - 1, as if the values were mirrored at both ends.
inline std::ptrdiff_t mirrored_index(std::ptrdiff_t j, std::ptrdiff_t size) {
  if (j >= 0 && j < size) return j;
  j = (j % (2 * size) + 2 * size) % (2 * size);
  return j < size ? j : 2 * size - 1 - j;
}

}  // namespace entrospec
