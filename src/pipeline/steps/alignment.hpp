// --align.
#pragma once

#include "pipeline/run/prepared_region.hpp"

namespace entrospec::pipeline {

/// Has the region's aligned spectra filtered where that helps, and notes what it did. A stack that
/// drifted stays registered, with gaps for what left the field of view. Without pooling, the shifts
/// are only found.
void align(PreparedRegion& prepared, const InputOptions& asked, const Progress& progress);

/// Notes that name --align, where a quick look at the middle of the map shows that it would act.
std::vector<std::string> alignment_hints(const Region& region, const std::set<Alignment>& given);

}  // namespace entrospec::pipeline
