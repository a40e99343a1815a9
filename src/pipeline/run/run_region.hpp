// The one driver. It streams prepared regions through a back end, back through their steps, and
// into their sinks. Each worker reads, filters and hands on its own chunk, so that the three
// overlap.
#pragma once

#include "pipeline/run/sink.hpp"

namespace entrospec::pipeline {

struct Task {
  const PreparedRegion& prepared;
  Sink sink;
};

/// Their sinks finish in this order, once all are filtered. Progress counts the spectra of all.
void run_regions(const std::vector<Task>& tasks, const RunScope& scope);

/// Fits what the spectra share, as if they had one noise model, and filters none.
Models fit_region(const PreparedRegion& prepared, const RunScope& scope);

}  // namespace entrospec::pipeline
