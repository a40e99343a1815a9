// Values that stand for a gap.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <vector>

namespace entrospec {

/// Each value as the data may hold it: a float that was widened no longer equals its decimal.
template <class Real>
std::vector<Real> fill_spellings(const std::vector<double>& fill) {
  std::vector<Real> spellings;
  for (const double value : fill) {
    const bool fits_float = std::abs(value) <= std::numeric_limits<float>::max();
    if (fits_float || sizeof(Real) > sizeof(float)) spellings.push_back(static_cast<Real>(value));
    // A whole number is spelled exactly by any type that can hold it.
    const bool is_rounded = value != std::trunc(value) || std::abs(value) > 0x1p53;
    if (fits_float && is_rounded && sizeof(Real) > sizeof(float)) {
      spellings.push_back(static_cast<float>(value));
    }
  }
  return spellings;
}

template <class Real>
void mark_fills(std::span<Real> values, const std::vector<Real>& spellings) {
  for (const Real spelling : spellings) {
    std::replace(values.begin(), values.end(), spelling, std::numeric_limits<Real>::quiet_NaN());
  }
}

}  // namespace entrospec
