// Joins the poles that make up one line.
#pragma once

#include "entrospec/lines.hpp"

namespace entrospec {

/// Takes one spectrum's poles by rising position. A line with thinner tails than a Lorentzian's,
/// as any instrument gives, takes poles whose dispersive parts cancel in its tails. Two true lines
/// that overlap do not lean so, and stay two.
std::vector<Line> merged_lines(const std::vector<Line>& poles);

/// Sets `resolved`.
void mark_overlaps(std::vector<Line>& lines);

}  // namespace entrospec
