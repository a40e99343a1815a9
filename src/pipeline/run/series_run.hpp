// Pools spectra that belong together though they are no region of their own: the Psi and the Delta
// of a wide table, and files of one scan each. They are few, so their results wait in memory.
#pragma once

#include "pipeline/run/run_region.hpp"

namespace entrospec::pipeline {

/// Whether it has no two spectra of one kind, and so could be a step of a series of files.
bool is_one_scan(const Region& region);

/// Gathers the tasks' spectra by kind, pools each kind, and gives every sink its own. It returns a
/// result for each task, and leaves them to be finished.
std::vector<RegionResult> run_as_series(const std::vector<const Task*>& tasks,
                                        const RunScope& scope);

}  // namespace entrospec::pipeline
