#include "pipeline/angles/pairs.hpp"

#include "io/angle_names.hpp"

namespace entrospec::pipeline {

using io::Region;

bool is_mueller(const Region& region) {
  return !region.incidence.empty() && region.name.starts_with("mm");
}

AnglePairs labelled_pairs(const Region& region) {
  AnglePairs pairs;
  for (std::size_t i = 0; i < region.labels.size(); ++i) {
    const std::string& label = region.labels[i];
    const bool is_psi = io::names_psi(label);
    if (is_psi != io::names_delta(label) && !io::names_error(label))
      (is_psi ? pairs.psi : pairs.delta).push_back(i);
  }
  return pairs.psi.size() == pairs.delta.size() ? pairs : AnglePairs{};
}

bool has_angles(const Region& region) {
  return (!region.incidence.empty() && (region.name == "Psi" || region.name == "Delta")) ||
         !labelled_pairs(region).psi.empty();
}

bool are_partners(const Region& one, const Region& other) {
  return !one.incidence.empty() && !is_mueller(one) && !is_mueller(other) &&
         one.name != other.name && one.incidence == other.incidence && one.points == other.points;
}

std::optional<std::size_t> partner_of(const std::vector<Region>& regions, std::size_t index) {
  // Mueller elements come after the pairs.
  const auto paired = static_cast<std::size_t>(
      std::ranges::partition_point(regions, std::not_fn(is_mueller)) - regions.begin());
  if (index >= paired) return std::nullopt;
  const std::size_t other = (index + paired / 2) % paired;
  const bool pairs = paired % 2 == 0 && are_partners(regions[index], regions[other]);
  return pairs ? std::optional(other) : std::nullopt;
}

}  // namespace entrospec::pipeline
