// Spectra that no instrument's file stands behind, as VAMAS, for programs that fit XPS lines.
#pragma once

#include "io/dataset.hpp"

namespace entrospec::io {

struct ElectronEnergy {
  /// As VAMAS's readers know it: "Binding energy" or "Kinetic energy".
  std::string label;
  /// Otherwise it is taken from the axis's direction, as XPS is plotted.
  bool is_stated;
};

/// Nothing if the axis's name or unit says that it is neither of those.
std::optional<ElectronEnergy> electron_energy(const Axis& axis);

/// A block of XPS for each spectrum, named by its label. The axis must be even.
std::string vamas_text(const Region& region, const ElectronEnergy& energy, std::string_view note);

}  // namespace entrospec::io
