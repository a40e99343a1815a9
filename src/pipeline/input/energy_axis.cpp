#include "pipeline/input/energy_axis.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>

#include "entrospec/options.hpp"
#include "io/angle_names.hpp"
#include "io/text/csv_writer.hpp"

namespace entrospec::pipeline {

EnergyRule energy_rule(const io::Axis& axis) {
  constexpr double nm = electronvolt_nanometres;
  static const std::map<std::string, EnergyRule> rules{{"", {true, nm}},
                                                       {"unknown", {true, nm}},
                                                       {"nm", {true, nm}},
                                                       {"nanometer", {true, nm}},
                                                       {"nanometre", {true, nm}},
                                                       {"Å", {true, nm * 10}},
                                                       {"a", {true, nm * 10}},
                                                       {"angstrom", {true, nm * 10}},
                                                       {"um", {true, nm / 1000}},
                                                       {"µm", {true, nm / 1000}},
                                                       {"μm", {true, nm / 1000}},
                                                       {"micrometer", {true, nm / 1000}},
                                                       {"micron", {true, nm / 1000}},
                                                       {"ev", {false, 1}},
                                                       {"kev", {false, 1000}},
                                                       {"cm-1", {false, nm / 1e7}},
                                                       {"1/cm", {false, nm / 1e7}},
                                                       {"wavenumber", {false, nm / 1e7}}};
  std::string unit = io::lower_case(axis.unit);
  if (unit.size() > 4 && unit.ends_with('s')) unit.pop_back();
  const auto rule = rules.find(unit);
  if (axis.values.empty())
    throw OptionError("--axis energy needs a wavelength axis, and this input has no axis");
  if (rule == rules.end()) {
    throw Error(fmt::format(
        "--axis energy does not know the unit {}; give --axis-unit nm, angstrom, um, eV or cm-1",
        io::excerpt(axis.unit)));
  }
  return rule->second;
}

void to_binding_energy(io::Axis& axis, std::optional<double> excitation) {
  const std::string name = io::lower_case(axis.name);
  if (io::names_binding_energy(name)) return;
  const bool is_kinetic = io::names_kinetic_energy(name);
  const std::string unit = io::lower_case(axis.unit);
  if (axis.values.empty() || (!is_kinetic && !name.empty() && name != "energy" && name != "x") ||
      (!unit.empty() && unit != "ev")) {
    throw OptionError(
        fmt::format("--axis binding needs a kinetic energy in eV, and this input has {}",
                    axis.values.empty() ? "no axis" : io::excerpt(io::axis_title(axis))));
  }
  if (!excitation || !(*excitation > 0) || !std::isfinite(*excitation))
    throw OptionError(
        "--axis binding needs the photon energy, which the file lacks; give --excitation EV, such "
        "as 1486.6");
  for (double& x : axis.values) x = *excitation - x;
  axis.name = "Binding energy";
  axis.unit = "eV";
}

}  // namespace entrospec::pipeline
