// Psi and Delta as a pair, and their pseudo-dielectric function.
#pragma once

#include <optional>

#include "io/dataset.hpp"

namespace entrospec::pipeline {

/// Which spectra of a table are Psi and which Delta, by their labels. They pair up in order.
struct AnglePairs {
  std::vector<std::size_t> psi{}, delta{};
};

/// Empty unless there are as many of each.
AnglePairs labelled_pairs(const io::Region& region);

/// Where a file keeps Psi and Delta in regions of their own: the one that goes with this one.
std::optional<std::size_t> partner_of(const std::vector<io::Region>& regions, std::size_t index);

/// Replaces Psi and Delta by eps1 and eps2, with eps2 > 0 for an absorber. `origins` has an entry
/// for each region.
void to_pseudo_dielectric(std::vector<io::Region>& regions, std::vector<std::size_t>& origins,
                          std::optional<double> angle);

}  // namespace entrospec::pipeline
