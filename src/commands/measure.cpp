#include "commands/measure.hpp"

#include <fmt/format.h>

#include "base/option_names.hpp"
#include "entrospec/version.hpp"
#include "io/output.hpp"
#include "io/siblings.hpp"
#include "pipeline/files/earlier_run.hpp"
#include "pipeline/input/pixel_mask.hpp"
#include "pipeline/input/settings.hpp"
#include "pipeline/run/run_inputs.hpp"

namespace entrospec::commands {
namespace {

io::Json line_record(const measure::LineGuess& guess, const measure::FoundLine& found) {
  io::Json line{{"misfit", found.misfit}};
  for (const measure::Trait trait : measure::all_traits) {
    line[std::string(name_of(trait))] = {{"given", guess.shape[trait]},
                                         {"is", name_of(guess.freedom[trait])},
                                         {"value", found.shape[trait]},
                                         {"error", found.errors[trait]}};
  }
  return line;
}

io::Provenance measurement_record(const pipeline::Request& request, const pipeline::Input& input,
                                  const measure::Spec& spec, const io::Path& mask,
                                  const measure::Measurement& found) {
  const bool has_bands = found.lines.size() < spec.features.size();
  io::Json record = io::new_json("entrospec-record");
  record.update(
      {{"command", "measure"},
       {"measure_revision", measure::measure_revision},
       {"input", request.input.string()},
       {"settings", pipeline::settings_json(request.input_options, request.options)},
       {"background", name_of(has_bands ? spec.under_bands : spec.under_lines)},
       {"corrections",
        {{"time", found.corrected_for_time}, {"transmission", found.corrected_for_transmission}}},
       {"quantities", found.values.axis.names},
       {"warnings", found.warnings}});
  if (!mask.empty()) record["regions"] = mask.string();
  for (std::size_t f = 0; f < spec.features.size(); ++f) {
    const measure::Feature& feature = spec.features[f];
    const auto& [region, window] = found.places[f];
    io::Json own{{"name", feature.name}, {"region", input.origins[region]}};
    if (feature.line)
      own.update(line_record(
          *feature.line, *std::ranges::find(found.lines, feature.name, &measure::FoundLine::name)));
    if (feature.line) own["background"] = name_of(spec.under_lines);
    if (!feature.line) own["ends"] = {feature.limits.one_end, feature.limits.other_end};
    if (window) own["window"] = {spec.windows[*window].one_end, spec.windows[*window].other_end};
    if (feature.sensitivity > 0) own["sensitivity"] = feature.sensitivity;
    record[feature.line ? "lines" : "bands"].push_back(own);
  }
  if (spec.reference)
    record["reference"] = {{"name", spec.features[spec.reference->feature].name},
                           {"energy", spec.reference->energy},
                           {"offset", found.offset.value_or(0)}};
  for (const auto& [name, share] : found.contrast_kept) record["contrast_kept"][name] = share;
  return {record, fmt::format("entrospec {} measure", version())};
}

pipeline::Input load_for_measure(pipeline::Request& request, const measure::Spec& spec) {
  spec.check();
  request.input_options.is_measured = true;
  if (request.input_options.series == pipeline::SeriesMode::automatic)
    request.input_options.series = pipeline::SeriesMode::join;
  return request.load_for_filter();
}

/// Both must outlive it.
measure::Regions offer_regions(const pipeline::Request& request, const pipeline::Input& input) {
  measure::Regions regions{.wants_shifts =
                               request.input_options.align.contains(pipeline::Alignment::energy)};
  for (std::size_t r = 0; r < input.regions.size(); ++r)
    regions.offered.push_back({output_axis(input, input.regions[r]),
                               result_of(input, input.regions[r], {}), place_of(input, r)});
  regions.prepare = [&](const std::vector<std::size_t>& wanted) {
    return pipeline::prepare_regions({&input}, wanted, request.options, request.progress);
  };
  return regions;
}

/// The number of each pixel's region, or nothing. Their file then counts as the input's own.
std::vector<double> region_numbers(const measure::Spec& spec, const measure::Regions& regions,
                                   const MeasureFiles& files, pipeline::Input& input) {
  const std::size_t first = measure::place_features(spec, regions.offered).front().region;
  if (files.regions.empty()) return {};
  return read_pixel_values(files.regions_flag, files.regions, input.regions[first], input);
}

std::vector<io::Target> measure_targets(const pipeline::Request& request,
                                        const MeasureFiles& files) {
  std::vector targets{io::resolve_target(request.output, nullptr)};
  if (!files.plot.empty()) targets.push_back(io::Target::plain_file(files.plot));
  return targets;
}

/// Equal for measurements that give the same result.
io::Json measured_from(const pipeline::Input& input, const Options& options,
                       const MeasureFiles& files) {
  io::Json identity = pipeline::identity_of(input, options);
  identity["asked"] = io::Json::parse(io::json_text(files.asked));
  return identity;
}

/// The record of an earlier run that measured the same, if this one is resumed and nobody has
/// changed the output.
std::optional<io::Json> earlier_measurement(const pipeline::Request& request,
                                            const io::Target& target, const io::Json& identity) {
  if (!request.resume) return std::nullopt;
  if (target.is_standard_output())
    throw OptionError("--shard and --resume conflict with the output '-'; name a file");
  if (!io::is_file(target.record())) return std::nullopt;
  try {
    io::Json record = io::read_json(target.record(), "entrospec-record");
    const bool is_same = io::reading(target.record(), [&] {
      const io::Json& earlier = record.at("measured_from");
      return pipeline::difference(earlier, identity).empty() &&
             earlier.at("asked") == identity.at("asked") &&
             io::condition_of(target, record) != io::Condition::changed;
    });
    if (is_same) return record;
  } catch (const io::DamagedFile&) {  // NOLINT(bugprone-empty-catch)
    // It vouches for nothing, so the output needs --force as any other does.
  }
  return std::nullopt;
}

}  // namespace

pipeline::Input check_measurement(pipeline::Request request, const measure::Spec& spec,
                                  const MeasureFiles& files) {
  pipeline::Input input = load_for_measure(request, spec);
  region_numbers(spec, offer_regions(request, input), files, input);
  if (request.output.empty()) return input;
  const std::vector<io::Target> targets = measure_targets(request, files);
  if (earlier_measurement(request, targets.front(), measured_from(input, request.options, files)))
    request.force = true;
  request.claim(targets, input);
  return input;
}

measure::Measurement measure_input(pipeline::Request request, const measure::Spec& spec) {
  const pipeline::Input input = load_for_measure(request, spec);
  return measure::measure_features(spec, offer_regions(request, input), {}, request.progress);
}

pipeline::Summary measure_file(pipeline::Request request, const measure::Spec& spec,
                               const MeasureFiles& files) {
  pipeline::Input input = load_for_measure(request, spec);
  const measure::Regions regions = offer_regions(request, input);
  const std::vector<double> numbers = region_numbers(spec, regions, files, input);
  const std::vector<io::Target> targets = measure_targets(request, files);
  const io::Json identity = measured_from(input, request.options, files);
  const auto earlier = earlier_measurement(request, targets.front(), identity);
  request.force = request.force || earlier;
  request.claim(targets, input);
  pipeline::Summary summary{.notes = input.notes};
  const auto is_whole = [&](const io::Target& target) {
    return io::condition_of(target, *earlier) == io::Condition::whole;
  };
  if (earlier && std::ranges::all_of(targets, is_whole)) {
    io::reading(targets.front().record(), [&] {
      summary.warnings = earlier->at("warnings");
      pipeline::note_finished(pipeline::recorded_tally(*earlier), summary);
    });
    return summary;
  }

  const measure::Measurement found =
      measure::measure_features(spec, regions, numbers, request.progress);
  const std::string plot = files.plot.empty() ? "" : files.draw(found);
  request.claim(targets, input);
  summary.warnings = found.warnings;
  for (const io::Target& target : targets) summary.written.push_back(target.path);
  for (auto [r, run] : found.runs) {
    // The raw values were measured, whatever the filter made of them.
    if (!run.facts.pool)
      run.tally = {.spectra = run.tally.spectra,
                   .empty = run.tally.empty,
                   .with_gaps = run.tally.with_gaps,
                   .with_spikes = run.tally.with_spikes};
    summary.add(run, input, r);
  }
  summary.notes.insert(summary.notes.end(), found.notes.begin(), found.notes.end());
  io::Provenance provenance = measurement_record(request, input, spec, files.regions, found);
  provenance.record["measured_from"] = identity;
  pipeline::put_tally(summary.tally, provenance.record);
  io::write_regions(targets.front(), {found.values}, provenance);
  if (!files.plot.empty()) io::write_whole_file(files.plot, plot);
  return summary;
}

}  // namespace entrospec::commands
