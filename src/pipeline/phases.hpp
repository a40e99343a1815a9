// Angles that wrap around.
#pragma once

#include <optional>
#include <span>

#include "pipeline/input.hpp"

namespace entrospec::pipeline {

/// Removes the jumps of 360 degrees. If there were any, returns the start of the range that the
/// angles were in: 0, -90 or -180.
std::optional<double> unwrap_degrees(std::span<double> angles);
void wrap_degrees(std::span<double> angles, double range_start);

/// The region with its phases unwrapped.
Region unwrapped(Region region);

/// Whether the values lie in the range of an angle, and run on smoothly across a jump of 360.
bool looks_wrapped(std::span<const double> values);

/// Counts the spectra of a text that look wrapped among its phases. Returns how many it added.
std::size_t recognise_wraps(Region& region);
/// The same for all regions, with a note.
void recognise_wraps(Input& input);

}  // namespace entrospec::pipeline
