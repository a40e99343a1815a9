#pragma once

#include "pipeline/run/region_filter.hpp"

namespace entrospec::pipeline {

/// The same region, but each read of it is reported once it is done.
io::Region watched(io::Region region, const Progress& progress);

}  // namespace entrospec::pipeline
