#include "io/steps.hpp"

#include <algorithm>

namespace entrospec::io {

Axis steps_in(const std::vector<std::string>& labels) {
  if (labels.size() < 2) return {};
  const std::vector<std::string_view> first = split(labels.front(), " ,");
  std::optional<std::size_t> place;
  Axis axis;
  std::vector<std::vector<std::string_view>> all;
  for (const std::string& label : labels) {
    const auto& words = all.emplace_back(split(label, " ,"));
    if (words.size() != first.size()) return {};
    const std::size_t differs = std::ranges::mismatch(words, first).in1 - words.begin();
    if (differs < words.size()) place = std::min(place.value_or(differs), differs);
  }
  if (!place) return {};
  for (const auto& words : all) {
    const auto value = parse_number(words[*place], false);
    if (!value) return {};
    axis.values.push_back(*value);
  }
  // The name and the unit stand beside the number, between commas.
  const std::string_view label = labels.front();
  const std::size_t at = first[*place].data() - label.data();
  const std::string_view before = label.substr(0, at);
  const std::string_view after = label.substr(at + first[*place].size());
  axis.name = trim(before.substr(before.rfind(',') + 1));
  axis.unit = trim(after.substr(0, after.find(',')));
  if (axis.name.empty()) axis.name = "step";
  return axis;
}

std::string time_or_depth(const Region& region) {
  const std::string step = lower_case(region.conditions.step);
  const auto is_named = [&](std::string_view word) { return step.find(word) != std::string::npos; };
  return std::ranges::any_of(std::array{"time", "depth", "etch", "sputter"}, is_named)
             ? region.conditions.step
             : "";
}

std::vector<Axis> coordinates_of(const Region& region) {
  if (!region.coordinates.empty() || region.shape.size() != 1) return region.coordinates;
  const Axis steps = steps_in(region.labels);
  return steps.values.empty() ? std::vector<Axis>{} : std::vector{steps};
}

std::vector<Axis> coordinates_with_times(const Region& region) {
  std::vector<Axis> all = coordinates_of(region);
  if (!region.has_cycle_times()) return all;
  all.resize(region.shape.size());
  all.back() = region.cycle_times;
  return all;
}

}  // namespace entrospec::io
