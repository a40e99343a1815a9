#include "commands/components.hpp"

#include <fmt/format.h>

#include "entrospec/version.hpp"
#include "io/output.hpp"
#include "io/region_values.hpp"
#include "io/siblings.hpp"
#include "io/text/vamas_writer.hpp"
#include "measure/components.hpp"
#include "pipeline/files/denoise.hpp"
#include "pipeline/files/file_job.hpp"
#include "pipeline/input/settings.hpp"

namespace entrospec::commands {
namespace {

constexpr const char* command_name = "components";

/// Where a file has several regions, each has a folder with its number.
io::Path folder_for(const pipeline::FileJob& job, std::size_t region) {
  const io::Path& top = job.request.components;
  return job.input.regions.size() > 1 ? top / std::to_string(job.input.origins[region]) : top;
}

io::Json made_by(const pipeline::FileJob& job) {
  return {{"command", command_name},
          {"input", job.request.input.string()},
          {"settings", pipeline::settings_json(job.input.options, job.request.options)}};
}

io::Target component_target(const io::Path& path) {
  return path.extension() == ".vms" ? io::Target::plain_file(path)
                                    : io::resolve_target(path, nullptr);
}

/// All that a run with these alignments may write.
std::vector<io::Target> component_targets(const io::Path& folder,
                                          const std::set<pipeline::Alignment>& align) {
  std::vector<const char*> names{"loadings.csv", "scores.npy",       "scores.tif",      "kinds.npy",
                                 "kinds.tif",    "kind-spectra.csv", "kind-spectra.vms"};
  if (align.contains(pipeline::Alignment::energy))
    names.insert(names.end(), {"shifts.npy", "shifts.tif"});
  if (align.contains(pipeline::Alignment::drift)) names.push_back("drift.csv");
  std::vector<io::Target> targets;
  targets.reserve(names.size());
  for (const char* name : names) targets.push_back(component_target(folder / name));
  return targets;
}

/// Whether the file is as --components wrote it, in a run whose record had all of `fields`.
bool was_written_with(const io::Target& target, const io::Json& fields) {
  if (!std::ranges::all_of(target.files(), io::is_file)) return false;
  // VAMAS has only the note, which ends with the command's name, among its first lines.
  if (!target.has_record)
    return io::File::open(target.path).head(256).find(fmt::format(" {}\r\nNORM", command_name)) !=
           std::string::npos;
  std::optional<io::Json> record = io::own_record(target.path, target.path);
  return record && std::ranges::all_of(fields.items(), [&](const auto& field) {
           return (*record)[field.key()] == field.value();
         });
}

/// What an earlier run found must not pass for this one's. A user's own files stay, and so does an
/// input.
std::vector<io::Target> earlier_components(const pipeline::FileJob& job, const io::Path& folder) {
  using enum pipeline::Alignment;
  std::vector<io::Target> targets = component_targets(folder, {energy, drift});
  std::erase_if(targets, [&](const io::Target& target) {
    return job.inputs.contains(target.path) ||
           !was_written_with(target, {{"command", command_name}});
  });
  return targets;
}

/// Throws unless the folder's files may be written, beside the job's other outputs.
void claim_components(const pipeline::FileJob& job, const io::Path& folder) {
  const pipeline::Request& request = job.request;
  std::vector<io::Target> targets;
  for (const pipeline::Output& output : job.outputs) {
    if (output.target.format == io::Format::images &&
        io::is_same_name(weakly_canonical(absolute(output.target.path) / ""),
                         weakly_canonical(absolute(folder) / "")))
      throw Error(
          fmt::format("--components and the images would both be written to {}", folder.string()));
    targets.push_back(output.target);
  }
  if (!exists(folder)) return;
  std::vector<io::Target> own = component_targets(folder, request.input_options.align);
  targets.insert(targets.end(), own.begin(), own.end());
  io::check_placement(targets, job.inputs);
  std::ranges::copy(earlier_components(job, folder), std::back_inserter(own));
  for (const io::Target& target : own) {
    if (!request.force && !(request.resume && was_written_with(target, made_by(job))))
      io::check_absent(target);
  }
}

/// An image of one value is stored as that, and not as a stack of one.
io::Region as_plane(io::Region image) {
  if (image.shape.empty()) return image;
  const io::Region pixels = image;
  image = {.shape = image.shape, .points = image.shape.back()};
  image.shape.pop_back();
  image.samples =
      io::derived_samples<double>([pixels, width = image.points](Chunk chunk, double* rows) {
        io::read_rows(pixels, {chunk.first * width, chunk.count * width}, rows);
      });
  return image;
}

/// VAMAS would call any spectrum XPS.
void write_for_casa(const io::Region& sums, const io::Path& path, const io::Provenance& provenance,
                    std::vector<std::string>& notes) {
  const auto energy = io::electron_energy(sums.axis);
  if (!energy || (!sums.axis.values.empty() && !io::even_step(sums.axis.values))) return;
  io::write_whole_file(path, io::vamas_text(sums, *energy, provenance.note));
  if (!energy->is_stated)
    notes.push_back(fmt::format(
        "the input does not say which energy its axis is, so {} has it as XPS by {}, from its "
        "direction",
        path.filename().string(), io::lower_case(energy->label)));
}

void write_components(const measure::MapComponents& found, const io::Path& folder,
                      const io::Provenance& provenance, std::vector<std::string>& notes) {
  const auto write = [&](const std::string& name, const std::vector<io::Region>& regions) {
    io::write_regions(component_target(folder / name), regions, provenance);
  };
  const auto write_image = [&](const std::string& stem, const io::Region& image, bool is_plane) {
    write(stem + ".npy", {is_plane ? as_plane(image) : image});
    if (image.shape.size() == 2) write(stem + ".tif", {image});
  };
  write("loadings.csv", {found.loadings});
  write_image("scores", found.scores, false);
  write_image("kinds", found.kinds, true);
  if (found.shifts) write_image("shifts", *found.shifts, true);
  io::Region table = io::stack({found.sums, found.sum_errors});
  table.labels = found.sums.labels;
  table.labels.insert(table.labels.end(), found.sum_errors.labels.begin(),
                      found.sum_errors.labels.end());
  write("kind-spectra.csv", {table});
  write_for_casa(found.sums, folder / "kind-spectra.vms", provenance, notes);
  if (found.drift.empty()) return;
  io::Region drift{.shape = {2},
                   .points = found.drift.size(),
                   .axis = found.sums.axis,
                   .labels = {"lines", "samples"}};
  drift.samples = io::computed_samples(drift.points, [&](std::size_t k) {
    return found.drift[k % drift.points].at(k / drift.points);
  });
  write("drift.csv", {drift});
}

void replace_components(const pipeline::FileJob& job, std::size_t region,
                        const std::optional<measure::MapComponents>& found,
                        pipeline::Summary& summary) {
  const io::Path folder = folder_for(job, region);
  job.input.check_unchanged();
  claim_components(job, folder);
  for (const io::Target& target : earlier_components(job, folder)) {
    for (const io::Path& file : target.files()) std::filesystem::remove(file);
  }
  if (!found) {
    return summary.warnings.push_back(
        fmt::format("{} was not pooled, so it has no components",
                    job.input.regions.size() > 1 ? place_of(job.input, region) : "the map"));
  }
  io::Json record = io::new_json("entrospec-record");
  record.update(made_by(job));
  std::filesystem::create_directories(folder);
  write_components(*found, folder,
                   {record, fmt::format("entrospec {} {}", version(), command_name)},
                   summary.notes);
  summary.written.push_back(folder / "");
}

}  // namespace

pipeline::Summary denoise_with_components(const pipeline::Request& request) {
  const pipeline::FileJobs jobs = jobs_for(request);
  if (request.components.empty()) return denoise_files(jobs);
  for (const pipeline::FileJob& job : jobs) {
    for (std::size_t r = 0; r < job.input.regions.size(); ++r)
      claim_components(job, folder_for(job, r));
  }
  pipeline::Summary summary = denoise_files(jobs);
  const auto sink_for = [&](std::size_t k, std::size_t region,
                            const pipeline::PreparedRegion& prepared) {
    return measure::components_sink(prepared, request.progress, [&, k, region](const auto& found) {
      replace_components(jobs[k], region, found, k == 0 ? summary : summary.beside[k - 1]);
    });
  };
  run_inputs(inputs_of(jobs), request.options, {.progress = request.progress}, sink_for);
  return summary;
}

}  // namespace entrospec::commands
