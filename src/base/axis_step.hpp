#pragma once

#include <algorithm>
#include <span>

namespace entrospec {

/// It is negative where the axis falls, and 0 for one point.
inline double mean_step(std::span<const double> axis) {
  return (axis.back() - axis.front()) /
         static_cast<double>(std::max<std::size_t>(axis.size(), 2) - 1);
}

}  // namespace entrospec
