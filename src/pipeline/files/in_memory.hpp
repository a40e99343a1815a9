// Filters regions that fit in memory: those of text files, and angles that wrap.
#pragma once

#include "pipeline/files/file_job.hpp"

namespace entrospec::pipeline {

struct FilteredRegion {
  /// One for each of the job's outputs.
  std::map<Holds, Region> outputs;
  Tally tally;
  RunFacts facts;
};

/// One for each of the input's regions. None depends on the others, except that Psi and Delta are
/// judged together, whether or not both are selected.
std::vector<FilteredRegion> filter_in_memory(const FileJob& job);

}  // namespace entrospec::pipeline
