// What the user should know of a result, as a sample of its input shows it.
#pragma once

#include "pipeline/files/file_job.hpp"

namespace entrospec::pipeline {

void add_hints(const FileJob& job, Summary& summary);

}  // namespace entrospec::pipeline
