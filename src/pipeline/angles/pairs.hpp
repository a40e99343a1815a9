// Which Psi goes with which Delta.
#pragma once

#include "io/dataset.hpp"

namespace entrospec::pipeline {

bool is_mueller(const io::Region& region);

/// Which spectra of a table are Psi and which Delta, by their labels. They pair up in order.
struct AnglePairs {
  std::vector<std::size_t> psi{}, delta{};
};

/// Empty unless there are as many of each.
AnglePairs labelled_pairs(const io::Region& region);

/// Whether it holds Psi, Delta or both.
bool has_angles(const io::Region& region);

/// Psi and Delta of the same spectra, or the two parts of epsilon.
bool are_partners(const io::Region& one, const io::Region& other);

/// Where a file keeps Psi and Delta in regions of their own: the one that goes with this one.
std::optional<std::size_t> partner_of(const std::vector<io::Region>& regions, std::size_t index);

}  // namespace entrospec::pipeline
