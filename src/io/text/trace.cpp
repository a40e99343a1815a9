#include "io/text/trace.hpp"

#include <algorithm>
#include <cmath>

#include "base/reserve.hpp"
#include "io/region_values.hpp"

namespace entrospec::io {

Region& RegionBuilder::add(const Region& pattern, const std::vector<double>& axis,
                           const Trace& trace, std::string label) {
  const auto is_same = [](double a, double b) {
    return a == b || (std::isnan(a) && std::isnan(b));
  };
  if (!open_ || regions_.back().name != pattern.name ||
      !std::ranges::equal(regions_.back().axis.values, axis, is_same) ||
      regions_.back().points != trace.values.size()) {
    regions_.push_back(pattern);
    regions_.back().axis.values = axis;
    regions_.back().points = trace.values.size();
    values_.emplace_back(expected_values_);
    reserve_large(regions_.back().spans, std::exchange(expected_values_, 0));
    open_ = true;
  }
  Region& region = regions_.back();
  values_.back().append(trace.values);
  region.spans.insert(region.spans.end(), trace.spans.begin(), trace.spans.end());
  region.add_acquisition(region.labels.size(), pattern.conditions.acquisition);
  region.labels.push_back(std::move(label));
  return region;
}

std::vector<Region> RegionBuilder::finish() {
  for (std::size_t i = 0; i < regions_.size(); ++i) {
    Region& region = regions_[i];
    if (region.labels.size() > 1) region.shape = {region.labels.size()};
    if (std::all_of(region.labels.begin(), region.labels.end(),
                    [](const auto& label) { return label.empty(); })) {
      region.labels.clear();
    }
    region.samples = values_[i].finish(region.points);
  }
  return std::move(regions_);
}

Axis axis_from_title(std::string_view title) {
  while (title.starts_with('#')) title.remove_prefix(1);
  title = trim(title);
  const auto split_at = [&](std::size_t place, std::size_t end) {
    return Axis{{},
                std::string(trim(title.substr(0, place))),
                std::string(trim(title.substr(place + 1, end - place - 1)))};
  };
  const std::size_t bracket = title.find_last_of("([");
  if (bracket != std::string_view::npos && (title.ends_with(')') || title.ends_with(']'))) {
    return split_at(bracket, title.size() - 1);
  }
  const std::size_t last_word = title.find_last_of("/_ ");
  const std::string word = lower_case(title.substr(last_word + 1));
  for (const char* unit : {"ev", "kev", "nm", "um", "µm", "cm-1", "angstrom", "angstroms", "Å"}) {
    if (word != unit) continue;
    return last_word == std::string_view::npos ? Axis{{}, "", std::string(title)}
                                               : split_at(last_word, title.size());
  }
  return {{}, std::string(title)};
}

}  // namespace entrospec::io
