// What an earlier run left under the names of a job's outputs.
#pragma once

#include "pipeline/files/file_job.hpp"

namespace entrospec::pipeline {

/// Checks that the job may write `finals`, whose values come last, and returns false if a run that
/// is resumed has no need to. With `has_leave`, it may replace whatever is there.
bool claim_outputs(const FileJob& job, const std::vector<Output>& finals, bool has_leave,
                   Summary& summary);

void note_finished(const Tally& recorded, Summary& summary);

/// Diagnostics have no record of their own, so that of the values vouches for them.
void vouch_for(const Path& diagnostics, Json& record);

}  // namespace entrospec::pipeline
