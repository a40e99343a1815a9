// Places on an axis that rises or falls throughout, and the shift of each pixel along it.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>

#include "align/energy_shifts.hpp"
#include "base/axis_step.hpp"

namespace entrospec::measure {

/// The index that `x` would have, with its fraction; but none beyond the ends.
inline double place_on(std::span<const double> axis, double x) {
  const bool rises = axis.back() > axis.front();
  const auto after =
      std::ranges::partition_point(axis, [&](double own) { return rises ? own <= x : own >= x; });
  if (after == axis.begin()) return 0;
  const auto before = static_cast<double>(after - axis.begin() - 1);
  return after == axis.end() ? before : before + (x - after[-1]) / (after[0] - after[-1]);
}

inline std::size_t nearest_point(std::span<const double> axis, double x) {
  return std::llround(place_on(axis, x));
}

/// At such an index.
inline double value_at(std::span<const double> values, double place) {
  const auto before = static_cast<std::size_t>(place);
  return std::lerp(values[before], values[std::min(before + 1, values.size() - 1)],
                   place - static_cast<double>(before));
}

/// A pixel has at x + shift what the mean pixel has at x.
struct PixelShifts {
  /// In points of the region that they were found in, and that region's step.
  std::optional<EnergyShifts> found{};
  double step = 0;
  /// What the fitted lines add to those, in the axis's units.
  std::optional<EnergyShifts> refinement{};

  [[nodiscard]] bool any() const { return found || refinement; }
  [[nodiscard]] double at(std::size_t pixel) const {
    return (found ? step * found->at(pixel) : 0) + (refinement ? refinement->at(pixel) : 0);
  }
  [[nodiscard]] double largest() const {
    return (found ? std::abs(step) * found->largest() : 0) +
           (refinement ? refinement->largest() : 0);
  }
};

}  // namespace entrospec::measure
