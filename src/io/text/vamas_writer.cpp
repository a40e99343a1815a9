#include "io/text/vamas_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/angle_names.hpp"
#include "io/region_values.hpp"

namespace entrospec::io {
namespace {

/// The format's number for what is not known.
constexpr double unknown_number = 1e37;

template <class... Items>
void add_items(std::string& text, const Items&... items) {
  ((text += fmt::format("{}\r\n", items)), ...);
}

std::string short_line(std::string_view text) { return single_line(text.substr(0, 80)); }

}  // namespace

std::optional<ElectronEnergy> electron_energy(const Axis& axis) {
  const std::string name = lower_case(axis.name);
  const std::string unit = lower_case(axis.unit);
  if (!unit.empty() && unit != "ev") return std::nullopt;
  if (names_binding_energy(name)) return {{"Binding energy", true}};
  if (names_kinetic_energy(name)) return {{"Kinetic energy", true}};
  // ENVI calls any axis a wavelength.
  if (!name.empty() && name != "energy" && name != "x" && name != "wavelength") return std::nullopt;
  const bool falls = !axis.values.empty() && axis.values.back() < axis.values.front();
  return {{falls ? "Binding energy" : "Kinetic energy", false}};
}

std::string vamas_text(const Region& region, const ElectronEnergy& energy, std::string_view note) {
  const double unknown = unknown_number;
  const std::vector<double> axis =
      region.axis.values.empty() ? even_axis(0, 1, region.points) : region.axis.values;
  std::string text;
  add_items(text, "VAMAS Surface Chemical Analysis Standard Data Transfer Format 1988 May 4", "",
            "", "", "", 1, short_line(note), "NORM", "REGULAR", 1, 0, 0, 0, 0, 0, region.spectra());
  for (std::size_t i = 0; i < region.spectra(); ++i) {
    std::vector<double> values = read_rows(region, {i, 1});
    for (double& value : values) value = std::isfinite(value) ? value : unknown;
    // Its name, sample, date and comments; the source; the analyser; the species.
    add_items(text, short_line(region.labels[i]), short_line(region.conditions.sample), -1, -1, -1,
              -1, -1, -1, 0, 0);
    add_items(text, "XPS", "", region.conditions.excitation.value_or(unknown), unknown, unknown,
              unknown, unknown, unknown);
    add_items(text, "FAT", unknown, unknown, unknown, unknown, unknown, unknown, unknown, unknown);
    add_items(text, short_line(region.name), "", -1);
    // The axis, the signal, and how it was collected.
    add_items(text, energy.label, "eV", axis.front(), even_step(axis).value_or(1));
    add_items(text, 1, "counts", "d", "pulse counting", 1, 1, 0, 0, 0, 0, 0);
    add_items(text, values.size(), std::ranges::min(values), std::ranges::max(values));
    for (const double value : values) add_items(text, value);
  }
  add_items(text, "end of experiment");
  return text;
}

}  // namespace entrospec::io
