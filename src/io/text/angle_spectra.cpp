#include "io/text/angle_spectra.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/grid.hpp"

namespace entrospec::io {
namespace {

bool is_intensity(const std::string& name) {
  return name != "Psi" && name != "Delta" && !name.starts_with("mm");
}

}  // namespace

Region angle_region(const std::string& name, const Axis& axis) {
  if (is_intensity(name)) return {.name = name, .axis = axis, .quantity = name};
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
  std::vector<std::vector<Position>> places;
  for (const Quantity& quantity : quantities_) {
    const Region pattern = angle_region(quantity.name, axis);
    std::vector<const Sweep*> sweeps;
    sweeps.reserve(quantity.sweeps.size());
    for (const Sweep& sweep : quantity.sweeps) sweeps.push_back(&sweep);
    const auto angle_of = [&](const Sweep* own) {
      return places_.empty() ? 0 : own->setting.first;
    };
    std::ranges::stable_sort(sweeps, {}, angle_of);
    for (const Sweep* before = nullptr; const Sweep* own : sweeps) {
      const Sweep& sweep = *own;
      const auto& [angle, tag] = sweep.setting;
      if (before != nullptr && angle_of(before) != angle_of(own)) builder.start_new();
      before = own;
      Region& region = builder.add(pattern, sweep.axis, sweep.trace,
                                   angle == unstated_incidence && !tag.empty()
                                       ? tag
                                       : std::string(trim(fmt::format("{} deg {}", angle, tag))));
      errors.resize(builder.regions());
      places.resize(builder.regions());
      errors.back().insert(errors.back().end(), sweep.errors.begin(), sweep.errors.end());
      if (!places_.empty()) places.back().push_back(places_.at(sweep.setting));
      if (quantity.name == "Delta") region.phases.push_back(region.incidence.size());
      // That marks a region as polarimetry, with its pairs and its noise in degrees.
      if (!is_intensity(quantity.name)) region.incidence.push_back(angle);
    }
  }
  std::vector<Region> regions = builder.finish();
  for (std::size_t r = 0; r < regions.size(); ++r) {
    if (errors[r].size() == regions[r].spectra() * regions[r].points)
      regions[r].errors = memory_samples(std::move(errors[r]), regions[r].points);
    shape_as_image(regions[r], places[r]);
  }
  return regions;
}

}  // namespace entrospec::io
