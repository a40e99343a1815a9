// Gaps that a file does not spell as NaN.
#pragma once

#include "io/dataset.hpp"

namespace entrospec::pipeline {

/// From now on, the region reads as NaN in these bands, and wherever it has one of these values.
void mark_gaps(io::Region& region, const std::vector<std::size_t>& bands,
               const std::vector<double>& fill);

/// A value in this spectrum that is so far from all the others that it must stand for a gap.
std::optional<double> likely_fill(std::span<const double> spectrum);

}  // namespace entrospec::pipeline
