// Angles that wrap around, and the pseudo-dielectric function.
#pragma once

#include <optional>
#include <span>

#include "io/dataset.hpp"

namespace entrospec::pipeline {

/// Removes the jumps of 360 degrees. If there were any, returns the start of the range that the
/// angles were in: 0, -90 or -180.
std::optional<double> unwrap_degrees(std::span<double> angles);
void wrap_degrees(std::span<double> angles, double range_start);

/// The region with its phases unwrapped.
io::Region unwrapped(io::Region region);

/// From the regions Psi and Delta to eps1 and eps2, with eps2 > 0 for an absorber.
std::vector<io::Region> pseudo_dielectric(const std::vector<io::Region>& regions);

}  // namespace entrospec::pipeline
