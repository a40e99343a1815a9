#pragma once

#include "pipeline/run/request.hpp"

namespace entrospec::report {

/// Writes one self-contained HTML page, of under 5 MB, that shows what the filter does to the
/// input.
pipeline::Summary write_report(const pipeline::Request& request);

}  // namespace entrospec::report
