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

std::optional<std::size_t> partner_of(const std::vector<Region>& regions, std::size_t index) {
  // Mueller elements come after the pairs.
  const auto paired = static_cast<std::size_t>(
      std::ranges::partition_point(regions, std::not_fn(is_mueller)) - regions.begin());
  if (index >= paired) return std::nullopt;
  const std::size_t other = (index + paired / 2) % paired;
  const Region& own = regions[index];
  const bool pairs = paired % 2 == 0 && !own.incidence.empty() && own.name != regions[other].name &&
                     own.incidence == regions[other].incidence &&
                     own.points == regions[other].points;
  return pairs ? std::optional(other) : std::nullopt;
}

}  // namespace entrospec::pipeline
