// Filters regions that fit in memory: those of text files, and of files that have several.
#pragma once

#include "pipeline/files/file_job.hpp"

namespace entrospec::pipeline {

struct FilteredRegion {
  /// One for each of the job's outputs.
  std::map<Holds, Region> outputs;
  RegionResult result;
};

/// One for each of the input's regions.
std::vector<FilteredRegion> filter_in_memory(const FileJob& job);

}  // namespace entrospec::pipeline
