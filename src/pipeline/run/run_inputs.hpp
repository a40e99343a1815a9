// Gives the driver the regions of whole inputs: each alone, or all at once where they are joined.
#pragma once

#include "pipeline/run/run_region.hpp"

namespace entrospec::pipeline {

/// The inputs have the same options. The regions of all are counted in a row.
using Inputs = std::vector<const Input*>;

/// Whether some regions are pooled with others, so that they cannot take turns.
bool runs_at_once(const Inputs& inputs, const Options& options);

std::vector<const Region*> regions_of(const Inputs& inputs);

/// With all their steps. Those that they are joined with are read too.
std::vector<PreparedRegion> prepare_regions(const Inputs& inputs,
                                            const std::vector<std::size_t>& wanted,
                                            const Options& options, const Progress& progress);

/// The prepared region lasts until that sink has finished.
using SinkFor =
    std::function<Sink(std::size_t input, std::size_t region, const PreparedRegion& prepared)>;

/// With one worker, the sinks finish in the order of the regions.
void run_inputs(const Inputs& inputs, const Options& options, const RunScope& scope,
                const SinkFor& sink_for, int workers = 1);

}  // namespace entrospec::pipeline
