// Noise that the user states for Psi and Delta, in degrees, whatever is made of them.
#pragma once

#include "entrospec/options.hpp"
#include "io/dataset.hpp"

namespace entrospec::pipeline {

/// Options::noise_level for Psi and for Delta: one value, or one for each point. Both are empty
/// where none is stated.
using AngleNoise = std::array<std::vector<double>, 2>;

/// Two values are one for each, and any other number serves both.
AngleNoise angle_noise(const Options& options);

/// With the one level that suits this region, if it has angles. Groups of its spectra may differ.
Options with_own_noise(Options options, const io::Region& region);

/// A region whose errors are those, at each of its points.
io::Region with_errors(io::Region region, const std::vector<double>& levels);

}  // namespace entrospec::pipeline
