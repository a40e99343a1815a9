#pragma once

#include "pipeline/run/request.hpp"

namespace entrospec::commands {

using namespace pipeline;

/// Writes the lines of each spectrum of the input as CSV.
Summary list_poles(const Request& request);

}  // namespace entrospec::commands
