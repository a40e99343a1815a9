#pragma once

#include "entrospec/lines.hpp"

namespace entrospec::api {

/// What `find_lines` gives, or with `each_pole`, what `find_poles` does.
std::vector<Line> lines_or_poles(std::span<const double> spectra, std::size_t points,
                                 const Options& options, bool each_pole);

}  // namespace entrospec::api
