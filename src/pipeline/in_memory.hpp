// Filters regions that fit in memory: those of text files.
#pragma once

#include "pipeline/input.hpp"
#include "pipeline/region_filter.hpp"

namespace entrospec::pipeline {

struct FilteredRegion {
  Region result;
  /// Rows, as are `result`'s.
  std::vector<double> residual;
  std::vector<Outcome> outcomes;
  RunFacts facts;
};

/// One for each of the input's regions. Those of one length and step go through as one batch.
std::vector<FilteredRegion> filter_in_memory(const Input& input, const Options& options,
                                             const Progress& progress);

}  // namespace entrospec::pipeline
