// Whether a step for maps helps. Added noise turns a sample of pixels into two copies whose noise
// is independent. One is pooled with the step and without it, and the other judges both results.
#pragma once

#include "pipeline/run/prepared_region.hpp"

namespace entrospec::pipeline {

/// Adds a step to regions that stand for these `pixels` of the whole ones.
using SampleStep =
    std::function<void(std::span<PreparedRegion> samples, const std::vector<std::size_t>& pixels)>;

/// For each of the `regions`, which have the same pixels and no short spectra: whether the step
/// clearly lowers its squared error.
std::vector<bool> step_helps(const std::vector<const Filtering*>& regions, const SampleStep& step,
                             const Progress& progress);

}  // namespace entrospec::pipeline
