#pragma once

#include "pipeline/denoise.hpp"

namespace entrospec::pipeline {

/// Writes the lines of each spectrum of the input as CSV.
Summary list_poles(const Request& request);

}  // namespace entrospec::pipeline
