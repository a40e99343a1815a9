#pragma once

#include <array>

#include "entrospec/options.hpp"

namespace entrospec {

/// The value and the derivatives at 0 of the Lagrange polynomial of node `i`, among the `count`
/// nodes that `offset` gives.
template <class Offset>
std::array<double, max_derivative + 1> lagrange(Offset offset, int count, int i) {
  std::array<double, max_derivative + 1> series{1};
  for (int k = 0; k < count; ++k) {
    if (k == i) continue;
    const double slope = 1 / (offset(i) - offset(k));
    const double value = -offset(k) * slope;
    for (int order = max_derivative; order > 0; --order)
      series[order] = series[order] * value + order * series[order - 1] * slope;
    series[0] *= value;
  }
  return series;
}

}  // namespace entrospec
