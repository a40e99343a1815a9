// What the local stage's error of a derivative leaves out.
#pragma once

#include <span>
#include <vector>

#include "tables/grid.hpp"
#include "tables/sections.hpp"

namespace entrospec {

/// The deviation at each point of a spectrum whose noise has this root mean square.
std::vector<double> noise_at_points(const NoiseModel& model, std::span<const double> spectrum,
                                    double noise);

/// Those that independent noise of these `deviations` gives the plain `differences`.
std::vector<double> errors_of_differences(const SparseRows<double>& differences,
                                          std::span<const double> deviations);

/// Where the top of the band holds more than the `noise` that was filtered, the points are too far
/// apart to tell the derivative. It is then as unsure as if that were noise.
std::vector<double> errors_of_unresolved(const SparseRows<double>& differences,
                                         std::span<const double> spectrum,
                                         std::span<const double> noise);

/// Those that are long enough to filter, with nothing unresolved in them. None if all is resolved.
std::vector<Section> resolved_stretches(std::span<const double> spectrum,
                                        std::span<const double> noise);

/// A line that stands only a few errors high has lost up to a third of its height, and the local
/// stage cannot know. `period` is that of the cutoff, in points.
void allow_for_weak_lines(std::span<const double> derivative, double period,
                          std::span<double> errors);

}  // namespace entrospec
