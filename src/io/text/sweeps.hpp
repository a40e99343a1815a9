// Tells whether a row or a column of a table could be an axis.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "entrospec/options.hpp"

namespace entrospec::io {

using Numbers = std::span<const double>;

/// How far `axis` keeps rising, or keeps falling.
inline std::size_t monotonic_length(Numbers axis) {
  std::size_t length = std::min<std::size_t>(axis.size(), 1);
  while (length < axis.size() && std::islessgreater(axis[length], axis[length - 1]) &&
         (axis[length] > axis[length - 1]) == (axis[1] > axis[0])) {
    ++length;
  }
  return length;
}

inline bool is_axis(Numbers values) {
  return values.size() >= min_points && monotonic_length(values) == values.size();
}

inline bool is_counter(Numbers values) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (values[i] != (values[0] == 0 ? 0 : 1) + static_cast<double>(i)) return false;
  }
  return true;
}

/// The lengths of the sweeps that `axis` is made of, or nothing if it is in disorder.
inline std::vector<std::size_t> sweeps_of(Numbers axis) {
  const std::size_t first = monotonic_length(axis);
  if (first == axis.size()) return {first};
  const auto [low, high] = std::minmax({axis[0], axis[first - 1]});
  std::vector<std::size_t> lengths;
  for (; !axis.empty(); axis = axis.subspan(lengths.back())) {
    lengths.push_back(monotonic_length(axis));
    const auto [start, stop] = std::minmax({axis[0], axis[lengths.back() - 1]});
    // Sweeps cover the same range. Two rows that are swapped do not make two of them.
    const double shared = std::min(high, stop) - std::max(low, start);
    if (lengths.back() < min_points || !(shared > std::min(high - low, stop - start) / 2))
      return {};
  }
  return lengths;
}

}  // namespace entrospec::io
