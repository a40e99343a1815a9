#include "pipeline/run/request.hpp"

#include <fmt/format.h>

#include "base/option_checks.hpp"
#include "io/raw_data.hpp"
#include "noise/shared_structure.hpp"
#include "pipeline/angles/wraps.hpp"

namespace entrospec::pipeline {

Input Request::load_for_filter() const {
  check_options(options);
  check_map_steps(input_options, options);
  if (options.pool && takes_file_errors(options))
    throw OptionError(
        "--noise file conflicts with --pool, which measures the noise of each channel itself");
  if ((shard || basis_only) &&
      (input_options.joins() || !input_options.align.empty() || !components.empty()))
    throw OptionError(
        "--together, --align and --components need the whole map, so they conflict with --shard");
  if (!components.empty() && (!options.pool || options.derivative > 0))
    throw OptionError("--components needs --pool, and conflicts with --derivative");
  Input loaded = load();
  keep_filterable(loaded, options);
  if (joins_pairs(options) && !input_options.joins() && !input_options.dielectric &&
      !input_options.is_step)
    add_unselected_partners(loaded);
  recognise_wraps(loaded);
  for (Input& other : loaded.others) recognise_wraps(other);
  return loaded;
}

std::vector<Path> Request::named_inputs() const {
  std::vector<Path> names{input, input_options.mask, input_options.keep};
  names.insert(names.end(), input_options.together_with.begin(), input_options.together_with.end());
  std::erase(names, Path());
  return names;
}

void Request::check_no_raw_data(const Path& path, const io::ProtectedFiles& inputs) const {
  if (!io::holds_raw_data(path, inputs, input_options.read, converts)) return;
  throw Error(
      fmt::format("{} holds data that entrospec cannot make again, so it may be a further input, "
                  "and is never replaced; name an output after the inputs, or remove it first",
                  path.string()));
}

void Request::check_replaceable(const io::Target& target, const io::ProtectedFiles& inputs) const {
  if (io::seems_a_further_input(target, input)) return check_no_raw_data(target.path, inputs);
  // Scripts rely on `IN OUT --force` to replace whatever OUT holds.
  if (force || !io::holds_raw_data(target.path, inputs, input_options.read, converts)) return;
  throw Error(
      fmt::format("{} exists, and is no result of ours. If it is an input too, name a folder "
                  "for the outputs last; only if not, give --force to replace it",
                  target.path.string()));
}

void Request::claim(const std::vector<io::Target>& targets, const Input& loaded) const {
  loaded.check_unchanged();
  const io::ProtectedFiles inputs(loaded.dataset.files, other_inputs);
  for (const io::Target& target : targets) check_replaceable(target, inputs);
  io::check_writable(targets, inputs, force);
}

void Summary::add(const Tally& counts, const RunFacts& found, std::size_t origin,
                  const std::string& place, const Region& region) {
  const std::vector<std::string>& labels = region.labels;
  const std::string prefix = place.empty() ? "" : place + ": ";
  if (counts.restored > 0) notes.push_back(prefix + restored_text(counts, region));
  for (const std::string& note : found.notes) notes.push_back(prefix + note);
  const auto name = [&](const std::vector<std::size_t>& indices, std::vector<std::string>& names) {
    for (const std::size_t index : indices) {
      std::string text =
          place.empty() || counts.spectra > 1 ? fmt::format("spectrum {}", index) : "";
      if (index < labels.size() && !labels[index].empty()) text += " " + io::excerpt(labels[index]);
      if (!place.empty()) text += (counts.spectra > 1 ? " of " : " ") + place;
      if (names.size() < max_named_spectra) names.emplace_back(io::trim(text));
    }
  };
  name(counts.first_ambiguous, ambiguous);
  name(counts.first_suspicious, suspicious);
  const std::size_t known = tally.picked.size();
  tally.add(counts);
  for (PickedSettings& own : std::span(tally.picked).subspan(known)) {
    own.region = origin;
    const std::size_t named = picked.size();
    name({own.spectrum}, picked);
    if (picked.size() > named) picked.back() += ": " + own.flags();
  }
  facts = found;
  if (found.pool_rank) pool_ranks.push_back(*found.pool_rank);
  if (!found.pool_declined.empty()) ++not_pooled[found.pool_declined];
  for (const GroupNoise& group : distinct_noise(found)) {
    noise.emplace_back(origin, group);
    if (!looks_like_detector_pattern(group.model) || found.pool_rank) continue;
    notes.push_back(fmt::format(
        "the spectra{}{} share fine structure along most of the axis, which is kept; it may be the "
        "detector's pattern, which a flat field would remove",
        place.empty() ? "" : " of ", place));
  }
}

}  // namespace entrospec::pipeline
