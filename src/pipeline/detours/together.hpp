// --together: regions that share their pixels are joined end to end, and pooled as one.
#pragma once

#include "pipeline/run/prepared_region.hpp"

namespace entrospec::pipeline {

/// The one at `own`, with a detour through all of them.
PreparedRegion pooled_together(const std::vector<PreparedRegion>& parts, std::size_t own);

}  // namespace entrospec::pipeline
