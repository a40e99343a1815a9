#include "commands/components.hpp"

#include <fmt/core.h>

#include "io/output.hpp"
#include "io/region_values.hpp"
#include "io/text/vamas_writer.hpp"
#include "measure/components.hpp"
#include "pipeline/files/denoise.hpp"
#include "pipeline/input/settings.hpp"

namespace entrospec::commands {
namespace {

constexpr std::array component_files{
    "loadings.csv",     "scores.npy",       "scores.tif", "kinds.npy",  "kinds.tif",
    "kind-spectra.csv", "kind-spectra.vms", "shifts.npy", "shifts.tif", "drift.csv"};

/// Where a file has several regions, each has a folder with its number.
io::Path folder_for(const pipeline::Request& request, const pipeline::Input& input,
                    std::size_t region) {
  return input.regions.size() > 1 ? request.components / std::to_string(input.origins[region])
                                  : request.components;
}

io::Target component_target(const io::Path& path) {
  return path.extension() == ".vms" ? io::Target::plain_file(path)
                                    : io::resolve_target(path, nullptr);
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

void write_components(const measure::MapComponents& found, const io::Path& folder,
                      const io::Provenance& provenance) {
  // What an earlier run found must not pass for this one's.
  for (const char* name : component_files) {
    for (const io::Path& file : component_target(folder / name).files())
      std::filesystem::remove(file);
  }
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
  if (found.sums.axis.values.empty() || io::even_step(found.sums.axis.values))
    io::write_whole_file(folder / "kind-spectra.vms", io::vamas_text(found.sums, provenance.note));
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

}  // namespace

pipeline::Summary denoise_with_components(const pipeline::Request& request) {
  if (request.components.empty()) return pipeline::denoise_file(request);
  const pipeline::Input input = request.load_for_filter();
  for (std::size_t r = 0; r < input.regions.size(); ++r) {
    const io::Path folder = folder_for(request, input, r);
    if (!std::filesystem::exists(folder)) continue;
    std::vector<io::Target> targets;
    targets.reserve(component_files.size());
    for (const char* name : component_files) targets.push_back(component_target(folder / name));
    io::check_writable(targets, io::ProtectedFiles(input.dataset.files, request.other_inputs),
                       request.force);
  }
  pipeline::Summary summary = pipeline::denoise_file(request);
  io::Json record = io::new_json("entrospec-record");
  record.update({{"command", "components"},
                 {"input", request.input.string()},
                 {"settings", pipeline::settings_json(request.input_options, request.options)}});
  for (std::size_t r = 0; r < input.regions.size(); ++r) {
    const auto found =
        measure::find_map_components(prepare_region(input, r, request.options), request.progress);
    input.check_unchanged();
    if (!found) {
      summary.warnings.push_back(
          fmt::format("{} was not pooled, so it has no components",
                      input.regions.size() > 1 ? place_of(input, r) : "the map"));
      continue;
    }
    const io::Path folder = folder_for(request, input, r);
    std::filesystem::create_directories(folder);
    write_components(*found, folder, {record, fmt::format("entrospec {} components", version())});
    summary.written.push_back(folder / "");
  }
  return summary;
}

}  // namespace entrospec::commands
