#pragma once

#include "measure/spec.hpp"
#include "pipeline/run/request.hpp"

namespace entrospec::commands {

/// `mask` is an image whose numbers are regions; or empty.
pipeline::Summary measure_file(pipeline::Request request, const measure::Spec& spec,
                               const io::Path& mask);

}  // namespace entrospec::commands
