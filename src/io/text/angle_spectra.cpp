#include "io/text/angle_spectra.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace entrospec::io {

Region angle_region(const std::string& name, const Axis& axis) {
  if (name.starts_with("mm"))
    return {.name = name, .aliases = {"Mueller"}, .axis = axis, .quantity = name};
  return {.name = name,
          .aliases = {name == "Delta" ? "Δ" : "Ψ"},
          .axis = axis,
          .quantity = name + " (deg)"};
}

void AngleSpectra::add(std::string_view name, const Setting& setting, double x, Number value,
                       std::optional<double> error) {
  const auto known = std::ranges::find(quantities_, name, &Quantity::name);
  Quantity& quantity =
      known != quantities_.end() ? *known : quantities_.emplace_back(Quantity{std::string(name)});
  const auto [place, is_new] = quantity.latest.try_emplace(setting);
  // The same setting again, from its first wavelength, is another sweep.
  if (is_new || quantity.sweeps[place->second].axis.front() == x) {
    place->second = quantity.sweeps.size();
    quantity.sweeps.push_back({setting});
  }
  Sweep& sweep = quantity.sweeps[place->second];
  sweep.axis.push_back(x);
  sweep.trace.add(layout_, value.token, value.value);
  if (!error) return;
  sweep.errors.push_back(*error);
  layout_.states_errors = true;
}

std::vector<Region> AngleSpectra::regions(const Axis& axis) const {
  RegionBuilder builder;
  std::vector<std::vector<double>> errors;
  for (const Quantity& quantity : quantities_) {
    const Region pattern = angle_region(quantity.name, axis);
    for (const Sweep& sweep : quantity.sweeps) {
      const auto& [angle, tag] = sweep.setting;
      Region& region = builder.add(pattern, sweep.axis, sweep.trace,
                                   std::string(trim(fmt::format("{} deg {}", angle, tag))));
      if (region.incidence.empty()) errors.emplace_back();
      errors.back().insert(errors.back().end(), sweep.errors.begin(), sweep.errors.end());
      if (quantity.name == "Delta") region.phases.push_back(region.incidence.size());
      region.incidence.push_back(angle);
    }
  }
  std::vector<Region> regions = builder.finish();
  for (std::size_t r = 0; r < regions.size(); ++r) {
    if (errors[r].size() != regions[r].spectra() * regions[r].points) continue;
    regions[r].errors = memory_samples(std::move(errors[r]), regions[r].points);
  }
  return regions;
}

}  // namespace entrospec::io
