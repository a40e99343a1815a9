#pragma once

#include "entrospec/lines.hpp"
#include "pipeline/run/sink.hpp"

namespace entrospec::pipeline {

/// Gives `use` the lines of a region whose options are `options_for_lines`, in order. The poles of
/// a weak line are lost in the rounding of float, so its run must be in double.
Sink lines_sink(const PreparedRegion& prepared, bool each_pole,
                const std::function<void(const std::vector<Line>&)>& use);

}  // namespace entrospec::pipeline
