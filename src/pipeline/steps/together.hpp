// --together: regions that share their pixels are joined end to end, and pooled as one.
#pragma once

#include "pipeline/run/prepared_region.hpp"

namespace entrospec::pipeline {

/// Short spectra are pooled in another way than long ones, so the two are joined apart.
void join(std::span<PreparedRegion> regions, const Progress& progress);

/// Only each Psi with its Delta, and each eps1 with its eps2.
void join_pairs(std::span<PreparedRegion> regions, const Progress& progress);

}  // namespace entrospec::pipeline
