// From a filtered spectrum to its lines, in axis units.
#pragma once

#include "entrospec/lines.hpp"
#include "lines/coefficients.hpp"

namespace entrospec {

/// `options` as they must be for the filter that precedes `lines_of`.
Options options_for_lines(Options options);

std::vector<Line> lines_of(const CoefficientReader& reader, std::span<const double> filtered,
                           const Outcome& outcome, std::size_t spectrum, bool each_pole);

}  // namespace entrospec
