#include "pipeline/files/file_job.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/option_checks.hpp"
#include "io/output.hpp"
#include "pipeline/input/series.hpp"

namespace entrospec::pipeline {
namespace {

Input checked_input(const Request& request) {
  check_options(request.options);
  if (request.companions.contains(Holds::uncertainty)) check_uncertainty(request.options);
  std::size_t on_standard_output = request.output == "-" ? 1 : 0;
  for (const auto& [holds, path] : request.companions) {
    on_standard_output += path == "-" ? 1 : 0;
    if (request.options.derivative == 0 || companion_of(holds).follows_derivative) continue;
    throw OptionError(
        fmt::format("--{} conflicts with --derivative: the output is not comparable to the input",
                    companion_of(holds).name));
  }
  if (request.companions.contains(Holds::residual) && !request.input_options.grid.empty())
    throw OptionError("--residual conflicts with --grid: the input has no values there");
  if (request.output == "-" && (request.shard || request.resume)) {
    throw OptionError("--shard and --resume conflict with the output '-'; name a file");
  }
  if (request.basis_only && !request.options.pool) throw OptionError("--basis-only needs --pool");
  if (on_standard_output > 1) throw OptionError("only one of the outputs can be '-'");
  return request.load_for_filter();
}

Json noise_json(std::size_t region, const GroupNoise& group) {
  const NoiseModel& model = group.model;
  Json json{{"region", region},
            {"model", describe(model)},
            {"follows_level", model.follows_level},
            {"follows_axis", !model.profile.empty()},
            {"correlations", model.correlations},
            {"given", model.given}};
  if (!group.name.empty()) json["spectra"] = group.name;
  if (model.follows_level) json["zero"] = model.zero;
  if (model.unit > 0) json["unit"] = model.unit;
  return json;
}

}  // namespace

FileJob::FileJob(const Request& its_request) : FileJob(its_request, checked_input(its_request)) {}

FileJob::FileJob(const Request& its_request, Input its_input)
    : request(its_request),
      input(std::move(its_input)),
      options(request.options),
      inputs(input.dataset.files, request.other_inputs) {
  options.measure_noise = writes(Holds::outcomes);
  for (const Region& region : input.regions) {
    if (writes(Holds::coefficients) && region.points < min_points)
      throw OptionError(fmt::format("--coefficients needs at least {} points", min_points));
  }
  const io::Target target = target_for(request.output, input, options.derivative);
  if (const std::size_t spectra = input.regions.front().spectra();
      request.shard && request.shard->count > spectra) {
    throw OptionError(fmt::format("{} shards are too many: there are only {} spectra",
                                  request.shard->count, spectra));
  }
  for (const auto& [holds, path] : request.companions) {
    outputs.push_back({holds, is_table(holds) ? io::Target::plain_file(path)
                                              : target_for(path, input, options.derivative)});
  }
  outputs.push_back({Holds::values, target});
  for (std::string& note :
       io::losses_in(target, {result_of(input, input.regions.front(), options)}))
    input.notes.push_back(std::move(note));
  identity = identity_of(input, options);
}

bool FileJob::is_streamed() const {
  const bool must = request.shard || request.basis_only;
  const bool can =
      input.regions.size() == 1 &&
      std::ranges::none_of(outputs, [](const Output& output) { return output.target.own_layout; });
  if (must && !can) {
    throw OptionError(
        "--shard needs one region, and an output in a flat format or CSV; "
        "pick the region with --select, or convert the input to .npy");
  }
  return can && (must || !(input.dataset.layout || input.options.is_step));
}

io::Provenance FileJob::provenance(const Summary& summary) const {
  Json record = io::new_json("entrospec-record");
  record["command"] = "denoise";
  record["input"] = request.input.string();
  record["settings"] = identity["settings"];
  record["backend"] = summary.facts.backend;
  if (input.regions.size() == 1)
    record["noise_correlation"] = neighbour_correlation(
        summary.noise.empty() ? NoiseModel{} : summary.noise.front().second.model);
  record["noise"] = Json::array();
  for (const auto& [region, group] : summary.noise)
    record["noise"].push_back(noise_json(region, group));
  if (input.regions.size() == 1 && options.pool)
    record["pool_rank"] = summary.facts.pool_rank ? Json(*summary.facts.pool_rank) : Json();
  put_tally(summary.tally, record);
  record["identity"] = identity;
  return {record, settings_note(identity["settings"])};
}

FileJobs jobs_for(const Request& request) {
  std::vector<const Request*> requests{&request};
  for (const Request& other : request.beside) requests.push_back(&other);
  std::vector<Input> inputs;
  // Of each, the files that it has alone.
  std::vector<Input> own_files;
  for (const Request* own : requests) {
    const Input& input = inputs.emplace_back(checked_input(*own));
    own_files.push_back({.dataset = {.files = input.dataset.files}, .stamps = input.stamps});
  }
  FileJobs jobs;
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    for (std::size_t other = 0; other < inputs.size() && !request.input_options.is_step; ++other) {
      if (other == k) continue;
      inputs[k].depend_on(own_files[other]);
      inputs[k].options.together_with.push_back(absolute(requests[other]->input).string());
    }
    jobs.emplace_back(*requests[k], std::move(inputs[k]));
  }
  if (!request.input_options.is_step) return jobs;
  // Each result depends on all the files, which may be thousands.
  std::string all;
  for (const FileJob& job : jobs) all += job.identity["input"].dump();
  const Json series{{"series", jobs.size()}, {"fingerprint", io::fingerprint(all)}};
  for (FileJob& job : jobs) job.identity["input"].push_back(series);
  return jobs;
}

Inputs inputs_of(const FileJobs& jobs) {
  Inputs inputs;
  for (const FileJob& job : jobs) inputs.push_back(&job.input);
  return inputs;
}

io::Target target_for(const Path& path, const Input& input, int derivative) {
  io::Target target = io::resolve_target(path, &input.dataset);
  const bool new_axis =
      std::any_of(input.regions.begin(), input.regions.end(), [&](const Region& region) {
        return (input.options.axis == AxisMode::energy || input.options.axis == AxisMode::binding ||
                !input.options.axis_range.empty()) &&
               result_of(input, region, {}).axis.values !=
                   input.dataset.regions[input.origins[&region - input.regions.data()]].axis.values;
      });
  const bool fits = !new_axis && input.options.range.empty() && input.options.grid.empty() &&
                    !input.options.dielectric &&
                    (derivative == 0 || io::info_of(target.format).holds_derivatives);
  if (!target.own_layout || fits) return target;
  if (target.format == io::Format::table) return {path};
  throw OptionError(
      fmt::format("{}: a {} file has no place for the result of --axis energy or binding, --range, "
                  "--grid, --dielectric or "
                  "--derivative; name the output .csv",
                  path.string(), name_of(target.format)));
}

std::vector<Path> write_result(const Input& input, const io::Target& target,
                               const std::vector<Region>& regions,
                               const io::Provenance& provenance) {
  if (target.own_layout) {
    std::vector<Region> all = input.dataset.regions;
    const NumberedRegions single = parted(input, regions, true);
    for (std::size_t i = 0; i < single.regions.size(); ++i) {
      all[single.origins[i]].samples = single.regions[i].samples;
      all[single.origins[i]].derivation = single.regions[i].derivation;
    }
    io::write_in_own_layout(target, input.dataset, all, input.options.fill, provenance);
    return {target.path};
  }
  const std::vector<Region> parts = parted(input, regions, false).regions;
  io::write_regions(target, parts, provenance);
  std::vector<Path> written;
  for (const io::Target& part : io::targets_for(target, parts)) written.push_back(part.path);
  return written;
}

}  // namespace entrospec::pipeline
