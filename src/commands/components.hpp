#pragma once

#include "pipeline/run/request.hpp"

namespace entrospec::commands {

/// `denoise`, and then the folder of --components if there is one.
pipeline::Summary denoise_with_components(const pipeline::Request& request);

}  // namespace entrospec::commands
