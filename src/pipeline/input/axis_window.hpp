// --range.
#pragma once

#include <span>

#include "io/dataset.hpp"

namespace entrospec::pipeline {

/// The points from the first to the last that lie between the two ends, which may be in any order.
Chunk points_between(std::span<const double> axis, double one_end, double other_end);

/// Leaves the region only these points.
void keep_points(io::Region& region, Chunk points);

}  // namespace entrospec::pipeline
