// What one region gives for one spectrum.
#pragma once

#include <cstddef>

namespace entrospec::measure {

/// The sums: two for each band, and one for each line. Then their covariance, and for each fit of
/// lines its chi-square and its degrees of freedom, and its stray shift and the variance of that.
struct RowLayout {
  std::size_t sums = 0, fits = 0;

  [[nodiscard]] std::size_t covariance(std::size_t one, std::size_t other) const {
    return sums * (1 + one) + other;
  }
  [[nodiscard]] std::size_t misfit(std::size_t fit) const { return sums * (1 + sums) + 4 * fit; }
  [[nodiscard]] std::size_t stray_shift(std::size_t fit) const { return misfit(fit) + 2; }
  [[nodiscard]] std::size_t size() const { return misfit(fits); }
};

}  // namespace entrospec::measure
