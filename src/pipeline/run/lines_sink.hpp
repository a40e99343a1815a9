#pragma once

#include "entrospec/lines.hpp"
#include "pipeline/run/run_region.hpp"

namespace entrospec::pipeline {

/// Filters a region whose options are `options_for_lines`, and gives `use` its lines, in order.
RegionResult run_for_lines(PreparedRegion prepared, bool each_pole,
                           const std::function<void(const std::vector<Line>&)>& use,
                           const Progress& progress = {});

}  // namespace entrospec::pipeline
