#include "pipeline/input/series.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "io/grid.hpp"
#include "io/region_values.hpp"
#include "io/steps.hpp"

namespace entrospec::pipeline {
namespace {

Series arranged(const std::vector<Region>& regions, const std::vector<std::size_t>& members) {
  std::vector<io::Position> places;
  places.reserve(members.size());
  for (const std::size_t i : members)
    places.push_back(regions[i].conditions.position.value_or(io::Position{}));
  const auto grid = io::find_grid(places, 1);
  if (!grid) return {members, {members.size()}};
  Series map{{}, grid->shape};
  for (const std::size_t k : grid->order) map.members.push_back(members[k]);
  return map;
}

std::vector<io::Axis> coordinates_for(const std::vector<Region>& regions, const Series& series,
                                      const std::vector<std::string>& labels) {
  const auto conditions = [&](std::size_t k) -> const io::Conditions& {
    return regions[series.members[k]].conditions;
  };
  if (series.shape.size() > 2) return {};
  if (series.is_map()) {
    std::vector<io::Axis> places{{{}, "y"}, {{}, "x"}};
    for (std::size_t k = 0; k < series.members.size(); ++k) {
      const io::Position place = conditions(k).position.value_or(io::Position{});
      if (k % series.shape[1] == 0) places[0].values.push_back(place[1]);
      if (k < series.shape[1]) places[1].values.push_back(place[0]);
    }
    return places;
  }
  if (io::Axis steps = io::steps_in(labels); !steps.values.empty()) return {steps};
  io::Axis angles{{}, "Emission angle", "deg"};
  for (std::size_t k = 0; k < series.members.size(); ++k)
    angles.values.push_back(conditions(k).emission_angle.value_or(0));
  const auto [least, most] = std::ranges::minmax(angles.values);
  return least < most ? std::vector{angles} : std::vector<io::Axis>{};
}

Region joined(const Input& input, const Series& series) {
  Region whole = input.regions[series.members.front()];
  whole.shape = series.shape;
  whole.labels.clear();
  whole.phases.resize(whole.phases.empty() ? 0 : whole.spectra());
  std::iota(whole.phases.begin(), whole.phases.end(), 0);
  whole.conditions.emission_angle.reset();
  std::vector<std::shared_ptr<const io::MemoryValues>> rows;
  for (const std::size_t i : series.members) {
    const Region& part = input.regions[i];
    whole.add_acquisition(rows.size(), part.conditions.acquisition);
    rows.push_back(io::in_memory(part));
    whole.parts.push_back(input.origins[i]);
    if (part.name != whole.name && !part.conditions.line.empty()) whole.name = part.conditions.line;
    if (!series.is_map())
      whole.labels.push_back(part.conditions.step.empty() ? part.conditions.sample
                                                          : part.conditions.step);
  }
  whole.coordinates = coordinates_for(input.regions, series, whole.labels);
  whole.samples = io::computed_samples(
      whole.points, [rows = std::move(rows), points = whole.points](std::size_t k) {
        return rows[k / points]->at(k % points);
      });
  return whole;
}

NumberedRegions in_file_order(std::map<std::size_t, Region> regions) {
  NumberedRegions ordered;
  for (auto& [origin, region] : regions) {
    ordered.origins.push_back(origin);
    ordered.regions.push_back(std::move(region));
  }
  return ordered;
}

}  // namespace

std::vector<Series> find_series(const std::vector<Region>& regions) {
  std::map<std::pair<std::string, std::vector<double>>, std::vector<std::size_t>> alike;
  for (std::size_t i = 0; i < regions.size(); ++i) {
    const Region& region = regions[i];
    const std::vector<double>& axis = region.axis.values;
    if (region.spectra() > 1 || !region.incidence.empty() || axis.empty() ||
        !region.axis.fault.empty() ||
        std::ranges::any_of(axis, [](double x) { return std::isnan(x); }))
      continue;
    alike[{region.conditions.line.empty() ? region.name : region.conditions.line, axis}].push_back(
        i);
  }
  std::vector<Series> found;
  for (const auto& [key, members] : alike) {
    if (members.size() > 1) found.push_back(arranged(regions, members));
  }
  std::ranges::sort(found, {},
                    [](const Series& series) { return std::ranges::min(series.members); });
  return found;
}

void join_series(Input& input) {
  const InputOptions& options = input.options;
  if (options.series == SeriesMode::apart || input.regions.size() < 2) return;
  const bool joins_all = options.series == SeriesMode::join || options.needs_batches;
  const bool joins_maps = std::ranges::none_of(options.select, io::is_region_number);
  std::map<std::size_t, Region> regions;
  std::vector<bool> taken(input.regions.size());
  for (const Series& series : find_series(input.regions)) {
    if (!joins_all && !(joins_maps && series.is_map())) continue;
    regions[input.origins[std::ranges::min(series.members)]] = joined(input, series);
    for (const std::size_t i : series.members) taken[i] = true;
  }
  for (std::size_t i = 0; i < taken.size(); ++i) {
    if (!taken[i]) regions[input.origins[i]] = std::move(input.regions[i]);
  }
  NumberedRegions ordered = in_file_order(std::move(regions));
  input.regions = std::move(ordered.regions);
  input.origins = std::move(ordered.origins);
}

NumberedRegions parted(const Input& input, const std::vector<Region>& results, bool all) {
  const auto parts_again = [&](const Region& region) {
    return !region.parts.empty() &&
           (all || (region.shape.size() == 1 && input.options.series == SeriesMode::automatic));
  };
  if (std::ranges::none_of(input.regions, parts_again)) return {results, input.origins};
  std::map<std::size_t, Region> regions;
  for (std::size_t r = 0; r < results.size(); ++r) {
    if (!parts_again(input.regions[r])) {
      regions[input.origins[r]] = results[r];
      continue;
    }
    const auto values = io::in_memory(results[r]);
    Region pattern = results[r];
    pattern.shape = pattern.parts = pattern.phases = {};
    pattern.labels.clear();
    pattern.acquisitions.clear();
    pattern.coordinates.clear();
    const std::vector<std::size_t>& parts = input.regions[r].parts;
    for (std::size_t k = 0; k < parts.size(); ++k) {
      Region& part = regions[parts[k]] = pattern;
      part.name = input.dataset.regions[parts[k]].name;
      part.conditions = input.dataset.regions[parts[k]].conditions;
      part.samples = io::computed_samples(
          part.points,
          [values, start = k * part.points](std::size_t j) { return values->at(start + j); });
    }
  }
  return in_file_order(std::move(regions));
}

}  // namespace entrospec::pipeline
