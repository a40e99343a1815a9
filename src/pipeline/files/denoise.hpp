// The command that filters one file, or several that are pooled together.
#pragma once

#include "pipeline/files/file_job.hpp"

namespace entrospec::pipeline {

/// Checks all that can be checked before a run, or its shards, are submitted.
Input check_request(const Request& request);

Summary denoise_files(const FileJobs& jobs);

inline Summary denoise_file(const Request& request) { return denoise_files(jobs_for(request)); }

}  // namespace entrospec::pipeline
