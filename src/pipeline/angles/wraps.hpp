// Jumps of 360 degrees: whether a spectrum has them, and how to take them out.
#pragma once

#include <optional>
#include <span>

#include "pipeline/input/input.hpp"

namespace entrospec::pipeline {

/// The start of the range that angles with these extremes are in, 0, -90 or -180, if they may wrap.
std::optional<double> wrapping_range(double low, double high);

/// Removes the jumps of 360 degrees. If there were any, returns the start of their range.
std::optional<double> unwrap_degrees(std::span<double> angles);
void wrap_degrees(std::span<double> angles, double range_start);

/// Whether the values lie in the range of an angle, and run on smoothly across a jump of 360.
bool looks_wrapped(std::span<const double> values);

/// Counts the spectra of a table that look wrapped among its phases. Notes those, and any that only
/// a title calls an angle.
void recognise_wraps(Input& input);

}  // namespace entrospec::pipeline
