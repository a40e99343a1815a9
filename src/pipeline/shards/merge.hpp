#pragma once

#include "pipeline/run/request.hpp"

namespace entrospec::pipeline {

/// Joins the shards of the request's output, and removes them unless `keep` is set.
Summary merge_shards(const Request& request, bool keep);

}  // namespace entrospec::pipeline
