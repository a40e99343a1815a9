#include <fmt/core.h>

#include <algorithm>

#include "base/option_checks.hpp"
#include "base/option_names.hpp"
#include "io/region_values.hpp"
#include "pipeline/in_memory.hpp"
#include "pipeline/job.hpp"

namespace entrospec::pipeline {
namespace {

/// An instrument's own layout holds only the quantity and the axis that it had.
io::Target target_for(const Path& path, const Input& input, int derivative) {
  io::Target target = io::resolve_target(path, &input.dataset);
  const bool new_axis =
      std::any_of(input.regions.begin(), input.regions.end(), [&](const Region& region) {
        return input.options.axis == AxisMode::energy &&
               result_of(input, region, {}).axis.values !=
                   input.dataset.regions[input.origins[&region - input.regions.data()]].axis.values;
      });
  const bool fits = !new_axis && !input.options.dielectric &&
                    (derivative == 0 || target.format != io::Format::woollam);
  if (!target.own_layout || fits) return target;
  if (target.format == io::Format::table) return {path};
  throw OptionError(
      fmt::format("{}: a {} file has no place for the result of --axis energy, --dielectric or "
                  "--derivative; name the output .csv",
                  path.string(), name_of(target.format)));
}

std::vector<Path> files_of(const io::Target& target, const std::vector<Region>& regions) {
  std::vector<Path> files;
  for (const io::Target& part : io::targets_for(target, regions)) {
    for (const Path& file : part.files()) files.push_back(file);
  }
  return files;
}

void write_result(const Input& input, const io::Target& target, const std::vector<Region>& regions,
                  const io::Provenance& provenance, Summary& summary) {
  if (target.own_layout) {
    std::vector<Region> all = input.dataset.regions;
    for (std::size_t i = 0; i < regions.size(); ++i)
      all[input.origins[i]].samples = regions[i].samples;
    io::write_text(target, io::rewrite_text(input.dataset, all, provenance.note), provenance);
  } else {
    io::write_regions(target, regions, provenance);
  }
  for (const io::Target& part : io::targets_for(target, regions))
    summary.written.push_back(part.path);
}

bool is_streamed(const FileJob& job) {
  const Region& region = job.input.regions.front();
  const bool can = job.input.regions.size() == 1 && region.phases.empty() &&
                   !job.output.own_layout && !(job.residual && job.residual->own_layout);
  if (!can && (job.request.shard || job.request.basis_only)) {
    throw OptionError(
        "--shard needs one region with no wrapping angles, and an output in a flat format or CSV; "
        "pick the region with --select, or convert the input to .npy");
  }
  return can &&
         (io::is_flat(job.input.dataset.format) || job.request.shard || job.request.basis_only);
}

FileJob open_job(const Request& request) {
  check_options(request.options);
  if (!request.residual.empty() && request.options.derivative > 0) {
    throw OptionError(
        "--residual conflicts with --derivative: the output is not comparable to the input");
  }
  if (request.output == "-" && (request.shard || request.resume)) {
    throw OptionError("--shard and --resume conflict with the output '-'; name a file");
  }
  if (request.basis_only && !request.options.pool) throw OptionError("--basis-only needs --pool");
  const std::array names{request.output, request.residual, request.diagnostics};
  if (std::count(names.begin(), names.end(), "-") > 1) {
    throw OptionError("only one of the output, --residual and --diagnostics can be '-'");
  }
  FileJob job{request,
              load_input(request.input, request.input_options, request.options.threads),
              request.options,
              {},
              {},
              {}};
  job.options.measure_noise = !request.diagnostics.empty() || request.options.pool;
  keep_filterable(job.input, job.options);
  job.output = target_for(request.output, job.input, job.options.derivative);
  if (const std::size_t spectra = job.input.regions.front().spectra();
      request.shard && request.shard->count > spectra) {
    throw OptionError(fmt::format("{} shards are too many: there are only {} spectra",
                                  request.shard->count, spectra));
  }
  if (!request.residual.empty()) job.residual = target_for(request.residual, job.input, 0);
  job.identity = {
      {"version", version()},
      {"input", identify(job.input)},
      {"settings", Json::parse(io::json_text(settings_json(request.input_options, job.options)))}};
  return job;
}

void check_outputs(const FileJob& job) {
  std::vector<Path> files = files_of(job.output, job.input.regions);
  if (job.residual) {
    for (const Path& file : files_of(*job.residual, job.input.regions)) files.push_back(file);
  }
  const Path& diagnostics = job.request.diagnostics;
  if (!diagnostics.empty() && diagnostics != "-") files.push_back(diagnostics);
  io::check_writable(files, job.protected_files(), job.request.force);
}

bool is_finished(const FileJob& job) {
  const Path record = job.output.record();
  if (!exists(job.output.path) || !exists(record)) return false;
  return io::read_json(record, "entrospec-record")["identity"] == job.identity;
}

Summary filter_text(const FileJob& job) {
  if (job.request.resume && is_finished(job)) return {.notes = {"the output was already finished"}};
  check_outputs(job);
  Summary summary;
  std::vector<Region> results;
  std::vector<Region> residuals;
  std::vector<Region> outcomes;
  for (FilteredRegion& filtered : filter_in_memory(job.input, job.options, job.request.progress)) {
    const Region& result = results.emplace_back(std::move(filtered.result));
    residuals.push_back(result);
    residuals.back().samples = io::memory_samples(std::move(filtered.residual), result.points);
    outcomes.push_back(
        {.name = result.name,
         .shape = result.shape,
         .points = outcome_columns,
         .samples = io::memory_samples(outcome_rows(filtered.outcomes), outcome_columns)});
    summary.tally.add(filtered.outcomes);
    summary.facts = filtered.facts;
  }
  const io::Provenance provenance = job.provenance(summary);
  if (!job.request.diagnostics.empty()) {
    write_diagnostics(
        job.request.diagnostics, outcomes,
        job.input.dataset.regions.size() > 1 ? job.input.origins : std::vector<std::size_t>{});
  }
  if (job.residual)
    write_result(job.input, *job.residual, residuals, as_residual(provenance), summary);
  write_result(job.input, job.output, results, provenance, summary);
  return summary;
}

}  // namespace

std::vector<Path> FileJob::protected_files() const {
  std::vector<Path> files = request.other_inputs;
  files.insert(files.end(), input.dataset.files.begin(), input.dataset.files.end());
  return files;
}

io::Provenance FileJob::provenance(const Summary& summary) const {
  Json record = io::new_json("entrospec-record");
  record["command"] = "denoise";
  record["input"] = request.input.string();
  record["settings"] = identity["settings"];
  record["backend"] = summary.facts.backend;
  if (input.regions.size() == 1)
    record["noise_correlation"] = neighbour_correlation(summary.facts.noise.value_or(NoiseModel{}));
  if (input.regions.size() == 1 && options.pool)
    record["pool_rank"] = summary.facts.pool_rank ? Json(*summary.facts.pool_rank) : Json();
  record["counts"] = nlohmann::json(summary.tally);
  record["identity"] = identity;
  return {record, settings_note(identity["settings"])};
}

io::Provenance as_residual(io::Provenance provenance) {
  provenance.record["holds"] = "residual";
  provenance.note = "residual of " + provenance.note;
  return provenance;
}

void check_request(const Request& request) {
  const FileJob job = open_job(request);
  is_streamed(job);
  check_outputs(job);
}

Summary denoise_file(const Request& request) {
  const FileJob job = open_job(request);
  Summary summary = is_streamed(job) ? stream_file(job) : filter_text(job);
  summary.notes.insert(summary.notes.end(), job.input.notes.begin(), job.input.notes.end());
  const Tally& tally = summary.tally;
  if (request.wants_hints && !job.options.pool && !request.shard && job.input.regions.size() == 1 &&
      tally.measured > 0 &&
      pooling_would_help(
          as_map(job.input.regions.front()),
          static_cast<double>(tally.cutoff_sum) / static_cast<double>(tally.measured))) {
    summary.notes.emplace_back(
        "these spectra have much in common, so --pool would probably remove more noise");
  }
  return summary;
}

Summary convert_file(const Request& request) {
  const Input input = load_input(request.input, request.input_options, request.options.threads);
  const io::Target target = target_for(request.output, input, 0);
  std::vector<Region> regions;
  Summary summary{.notes = input.notes};
  for (const Region& region : input.regions) {
    regions.push_back(result_of(input, region, {}));
    regions.back().samples =
        target.own_layout ? region.samples : watched(region, request.progress).samples;
    summary.tally.spectra += region.spectra();
  }
  std::vector<Path> inputs = request.other_inputs;
  inputs.insert(inputs.end(), input.dataset.files.begin(), input.dataset.files.end());
  io::check_writable(files_of(target, regions), inputs, request.force);
  Json record = io::new_json("entrospec-record");
  record["command"] = "convert";
  record["input"] = request.input.string();
  record["settings"] = settings_json(request.input_options, {});
  const Json defaults = settings_json({}, {});
  for (const auto& [key, value] : defaults.items()) {
    if (record["settings"][key] == value) record["settings"].erase(key);
  }
  write_result(input, target, regions, {record, fmt::format("entrospec {} convert", version())},
               summary);
  return summary;
}

}  // namespace entrospec::pipeline
