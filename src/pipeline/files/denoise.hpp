// The command that filters one file.
#pragma once

#include "pipeline/run/request.hpp"

namespace entrospec::pipeline {

/// Checks all that can be checked before shards are submitted. Returns the number of spectra.
std::size_t check_shard_request(const Request& request);

Summary denoise_file(const Request& request);

}  // namespace entrospec::pipeline
