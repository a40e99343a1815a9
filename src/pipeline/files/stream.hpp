#pragma once

#include "pipeline/files/file_job.hpp"

namespace entrospec::pipeline {

/// For flat input, and for shards: in bounded memory, and resumable.
Summary stream_file(const FileJob& job);

}  // namespace entrospec::pipeline
