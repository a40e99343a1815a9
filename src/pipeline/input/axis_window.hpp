// --range.
#pragma once

#include <span>

#include "io/dataset.hpp"

namespace entrospec::pipeline {

/// The points from the first to the last that lie between the two ends, which may be in any order.
Chunk points_between(std::span<const double> axis, double one_end, double other_end);

/// Leaves the region only these points.
void keep_points(io::Region& region, Chunk points);

/// Empty unless the grid, as START, STOP and STEP, passes over much of the axis.
std::string coarse_grid_warning(std::span<const double> axis, std::span<const double> grid);

}  // namespace entrospec::pipeline
