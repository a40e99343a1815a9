// A region's raw values.
#pragma once

#include "measure/axis_places.hpp"
#include "measure/raw_noise.hpp"

namespace entrospec::measure {

/// The values that are measured where they are not pooled. With --despike they have no spikes.
io::Region raw_values(const pipeline::PreparedRegion& prepared);

/// Each in the frame of the mean pixel, with its gaps. What lay beyond an end has the level of that
/// end. `step` is that of the axis.
io::Region without_shifts(io::Region raw, const PixelShifts& shifts, double step);

/// The point of a spectrum that is nearest to j, once this shift in points is out.
inline std::size_t source_point(std::size_t j, double shift, std::size_t points) {
  return std::clamp<std::ptrdiff_t>(static_cast<std::ptrdiff_t>(j) + std::llround(shift),
                                    std::ptrdiff_t{0}, static_cast<std::ptrdiff_t>(points) - 1);
}

/// The mean plus these scores times the loadings, as a spectrum that lies so has them.
void pooled_spectrum(const PoolModel& model, std::span<const double> scores,
                     const pipeline::Placing& place, std::span<double> spectrum);

}  // namespace entrospec::measure
