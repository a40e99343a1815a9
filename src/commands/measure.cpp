#include "commands/measure.hpp"

#include <fmt/format.h>

#include "base/option_names.hpp"
#include "io/output.hpp"
#include "measure/measurement.hpp"
#include "pipeline/input/pixel_mask.hpp"
#include "pipeline/input/settings.hpp"
#include "pipeline/run/run_inputs.hpp"

namespace entrospec::commands {
namespace {

io::Provenance measurement_record(const pipeline::Request& request, const measure::Spec& spec,
                                  const io::Path& mask, const measure::Measurement& found) {
  io::Json record = io::new_json("entrospec-record");
  record.update({{"command", "measure"},
                 {"input", request.input.string()},
                 {"settings", pipeline::settings_json(request.input_options, request.options)},
                 {"background", name_of(spec.background)},
                 {"quantities", found.values.axis.names},
                 {"warnings", found.warnings}});
  if (!mask.empty()) record["regions"] = mask.string();
  for (const measure::NamedBand& band : spec.bands) {
    record["bands"].push_back({{"name", band.name}, {"ends", {band.one_end, band.other_end}}});
    if (band.sensitivity > 0) record["bands"].back()["sensitivity"] = band.sensitivity;
  }
  for (const auto& [name, share] : found.contrast_kept) record["contrast_kept"][name] = share;
  return {record, fmt::format("entrospec {} measure", version())};
}

}  // namespace

pipeline::Summary measure_file(pipeline::Request request, const measure::Spec& spec,
                               const io::Path& mask) {
  spec.check();
  if (request.input_options.series == pipeline::SeriesMode::automatic)
    request.input_options.series = pipeline::SeriesMode::join;
  pipeline::Input input = request.load_for_filter();
  measure::Regions regions;
  for (std::size_t r = 0; r < input.regions.size(); ++r)
    regions.axes.push_back(output_axis(input, input.regions[r]));
  regions.prepare = [&](const std::vector<std::size_t>& wanted) {
    return pipeline::prepare_regions({&input}, wanted, request.options, request.progress);
  };
  const std::size_t first = measure::place_bands(spec, regions.axes).front().region;
  const std::vector<double> numbers =
      mask.empty() ? std::vector<double>{}
                   : read_pixel_values("--mask", mask, input.regions[first], input);
  const io::Target target = io::resolve_target(request.output, nullptr);
  request.claim({target}, input);

  const measure::Measurement found =
      measure::measure_bands(spec, regions, numbers, request.progress);
  request.claim({target}, input);
  io::write_regions(target, {found.values}, measurement_record(request, spec, mask, found));
  pipeline::Summary summary{
      .written = {target.path}, .notes = input.notes, .warnings = found.warnings};
  for (auto [r, run] : found.runs) {
    // The raw values were measured, whatever the filter made of them.
    if (!run.facts.pool)
      run.tally = {.spectra = run.tally.spectra,
                   .empty = run.tally.empty,
                   .with_gaps = run.tally.with_gaps,
                   .with_spikes = run.tally.with_spikes};
    summary.add(run, input, r);
  }
  for (const auto& [name, share] : found.contrast_kept)
    summary.notes.push_back(
        fmt::format("pooling kept about {:.0f}% of the contrast in the area of {}", 100 * share,
                    io::excerpt(name)));
  return summary;
}

}  // namespace entrospec::commands
