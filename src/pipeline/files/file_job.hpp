// A denoise request once its input is open and its outputs have their formats.
#pragma once

#include <deque>

#include "pipeline/input/settings.hpp"
#include "pipeline/run/request.hpp"
#include "pipeline/run/run_inputs.hpp"

namespace entrospec::pipeline {

struct FileJob {
  explicit FileJob(const Request& its_request);
  FileJob(const Request& its_request, Input its_input);

  [[nodiscard]] const io::Target& values() const { return outputs.back().target; }
  [[nodiscard]] bool writes(Holds holds) const { return request.companions.contains(holds); }
  /// Whether it has a `streaming_writer`. Throws if it must, and cannot.
  [[nodiscard]] bool is_streamed() const;
  [[nodiscard]] io::Provenance provenance(const Summary& summary) const;

  const Request& request;
  Input input;
  Options options;
  /// The values come last.
  std::vector<Output> outputs;
  io::ProtectedFiles inputs;
  Json identity;
};

using FileJobs = std::deque<FileJob>;

/// The request's own, and then those of Request::beside.
FileJobs jobs_for(const Request& request);
Inputs inputs_of(const FileJobs& jobs);

/// An instrument's own layout holds only the quantity and the axis that it had.
io::Target target_for(const Path& path, const Input& input, int derivative);

/// Writes regions that stand for the input's, one by one. Returns the files that the user would
/// open.
std::vector<Path> write_result(const Input& input, const io::Target& target,
                               const std::vector<Region>& regions,
                               const io::Provenance& provenance);

}  // namespace entrospec::pipeline
