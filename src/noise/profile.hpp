// Noise whose variance follows the axis, as where a lamp fades or detectors change over.
#pragma once

#include "noise/sample.hpp"

namespace entrospec {

struct CellPower {
  int spectrum, position;
  double log_power;
  bool is_noise;
};

/// The same, less the median of each spectrum's cells of noise. Cells come by spectrum.
std::vector<CellPower> centred_on_spectra(std::vector<CellPower> cells);

/// The negative log likelihood of a cell whose power is this far from its law's.
double cell_cost(double log_ratio);

struct Profile {
  /// The log of the variance at each position of a cell; empty if none could be fitted.
  std::vector<double> at_cells{};
  int pieces = 0;
};

/// Straight pieces in the log of the variance, through the cells that can be trusted to be noise.
Profile fit_profile(const std::vector<CellPower>& cells, const NoiseSample& sample);

std::vector<double> deviations_at_points(const Profile& profile, const NoiseSample& sample);

}  // namespace entrospec
