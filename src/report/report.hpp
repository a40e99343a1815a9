#pragma once

#include "measure/measurement.hpp"
#include "pipeline/run/request.hpp"

namespace entrospec::report {

/// Writes one self-contained HTML page, of under 5 MB, that shows what the filter does to the
/// input. With `measured`, it also shows the bands and lines that this gives.
pipeline::Summary write_report(const pipeline::Request& request,
                               const std::function<measure::Measurement()>& measured);

}  // namespace entrospec::report
