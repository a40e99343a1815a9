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

}  // namespace entrospec::pipeline
