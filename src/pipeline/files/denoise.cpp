#include "pipeline/files/denoise.hpp"

#include <fmt/format.h>

#include "pipeline/files/earlier_run.hpp"
#include "pipeline/files/hints.hpp"
#include "pipeline/files/writer.hpp"
#include "pipeline/shards/basis.hpp"
#include "pipeline/shards/shards.hpp"

namespace entrospec::pipeline {
namespace {

/// Smaller regions share out the threads among themselves.
constexpr std::size_t spectra_worth_threads = 256;

using Writers = std::vector<std::unique_ptr<Writer>>;

/// `left` has what `Writer::claim` gave for each job.
void filter_into(const Writers& writers, const std::vector<std::optional<Chunk>>& left,
                 const FileJobs& jobs) {
  const FileJob& job = jobs.front();
  const SharedBasis basis(job);
  RunScope scope;
  if (job.request.shard) scope.model_source = std::cref(basis);
  std::size_t resumed = SIZE_MAX;
  std::size_t largest = 0;
  std::size_t values = 0;
  for (std::size_t k = 0; k < jobs.size(); ++k) {
    if (left[k] && writers[k]->summary.resumed < resumed)
      std::tie(resumed, scope.range) = std::pair(writers[k]->summary.resumed, left[k]);
  }
  const Inputs inputs = inputs_of(jobs);
  for (const Region* region : regions_of(inputs)) {
    if (region->shape != job.input.regions.front().shape) scope.range.reset();
    largest = std::max(largest, region->spectra());
    values = std::max(values, region->spectra() * region->points);
  }
  if (const Progress& progress = job.request.progress) {
    scope.progress = [&](std::size_t more, std::size_t rest) {
      progress(more > 0 ? resumed + more : 0, resumed + rest);
    };
  }
  Options options = job.options;
  // Chunks of the usual size would outweigh a small text.
  if (options.memory == 0 && !options.pool && !job.is_streamed())
    options.memory = std::max(values / 2, std::size_t{4} << 20);
  const bool shares = job.input.regions.size() > 1 && !runs_at_once(inputs, options) &&
                      largest < spectra_worth_threads && options.backend != Backend::cuda;
  const int workers = shares ? thread_count(std::exchange(options.threads, 1)) : 1;
  const auto sink_for = [&](std::size_t k, std::size_t region, const PreparedRegion& prepared) {
    return left[k] ? writers[k]->sink_for(region, prepared) : Sink{};
  };
  run_inputs(inputs, options, scope, sink_for, workers);
}

}  // namespace

Input check_request(const Request& request) {
  const FileJob job(request);
  // A writer refuses what it cannot shard.
  if (job.is_streamed()) streaming_writer(job);
  Summary unused;
  claim_outputs(job, job.outputs, false, unused);
  for (const Output& output : job.outputs) {
    for (const std::size_t count : shard_counts(output.target.path)) {
      if (!request.shard || count == request.shard->count) continue;
      throw Error(
          fmt::format("{0} has shards of a run with {1} shards, which would spoil the merge; "
                      "remove {0}.shard-*-of-{1}*, or give --shards {1}",
                      output.target.path.string(), count));
    }
  }
  return job.input;
}

Summary denoise_files(const FileJobs& jobs) {
  Writers writers;
  std::vector<std::optional<Chunk>> left;
  for (const FileJob& job : jobs) {
    writers.push_back(job.is_streamed() ? streaming_writer(job) : memory_writer(job));
    if (job.request.basis_only) return SharedBasis(job).store();
    left.push_back(writers.back()->claim());
  }
  try {
    if (std::ranges::any_of(left, [](const auto& own) { return own.has_value(); }))
      filter_into(writers, left, jobs);
    for (std::size_t k = 0; k < jobs.size(); ++k) {
      if (left[k]) writers[k]->publish();
    }
  } catch (const std::exception& cause) {
    if (std::ranges::count_if(writers, [&](const auto& own) { return own->give_up(cause); }) == 0)
      throw;
    throw Error(std::string(cause.what()) + "; the same command with --resume continues from here");
  }
  Summary& first = writers.front()->summary;
  for (std::size_t k = 0; k < jobs.size(); ++k) {
    Summary& summary = writers[k]->summary;
    std::ranges::copy(jobs[k].input.notes, std::back_inserter(summary.notes));
    std::ranges::copy(jobs[k].input.warnings, std::back_inserter(summary.warnings));
    if (jobs[k].request.wants_hints && summary.tally.spectra > 0) add_hints(jobs[k], summary);
    if (k > 0) first.beside.push_back(summary);
  }
  return first;
}

}  // namespace entrospec::pipeline
