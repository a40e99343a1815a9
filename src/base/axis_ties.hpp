#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace entrospec {

/// Where the windows of a stitched scan overlap, their points interleave, and some pairs print
/// alike. This moves those apart by a trifle. Any other repeated value stays.
inline std::vector<double> separate_ties(std::vector<double> axis) {
  constexpr std::size_t reach = 8;
  for (std::size_t j = 1; j + 1 < axis.size(); ++j) {
    if (axis[j] != axis[j - 1]) continue;
    std::vector<double> steps;
    for (std::size_t k = std::max(j, reach + 1) - reach; k < std::min(j + reach, axis.size());
         ++k) {
      steps.push_back(std::abs(axis[k] - axis[k - 1]));
    }
    const double usual = *std::max_element(steps.begin(), steps.end());
    const auto is_close = [&](double step) { return step > 0 && step < usual / 5; };
    if (std::count_if(steps.begin(), steps.end(), is_close) >= 3)
      axis[j] += (axis[j + 1] - axis[j]) / 1000;
  }
  return axis;
}

}  // namespace entrospec
