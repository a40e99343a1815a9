// From wavelengths and wavenumbers to photon energy.
#pragma once

#include "io/dataset.hpp"

namespace entrospec::pipeline {

/// E[eV] = factor / x for a wavelength, or factor x for an energy or a wavenumber.
struct EnergyRule {
  bool is_wavelength;
  double factor;
};

EnergyRule energy_rule(const io::Axis& axis);

/// Leaves a binding energy as it is. Throws for what is no electron's energy.
void to_binding_energy(io::Axis& axis, std::optional<double> excitation);

}  // namespace entrospec::pipeline
