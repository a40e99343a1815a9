#pragma once

#include "pipeline/run/request.hpp"

namespace entrospec::commands {

/// Writes the input in another format, with no filter.
pipeline::Summary convert_file(const pipeline::Request& request);

}  // namespace entrospec::commands
