// The pseudo-dielectric function of Psi and Delta.
#pragma once

#include <optional>

#include "io/dataset.hpp"

namespace entrospec::pipeline {

/// Replaces Psi and Delta by eps1 and eps2, with eps2 > 0 for an absorber. `origins` has an entry
/// for each region.
void to_pseudo_dielectric(std::vector<io::Region>& regions, std::vector<std::size_t>& origins,
                          std::optional<double> angle);

}  // namespace entrospec::pipeline
