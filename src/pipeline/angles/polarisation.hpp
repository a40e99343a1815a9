// The pseudo-dielectric function and its derivatives, from N = cos 2Psi, C = sin 2Psi cos Delta
// and S = sin 2Psi sin Delta. Those three are bounded and smooth, and have the instrument's own
// noise. Delta leaps where Psi nears 0 or 90 degrees, and epsilon has poles that magnify the noise.
#pragma once

#include <array>
#include <complex>
#include <span>

#include "entrospec/options.hpp"

namespace entrospec::pipeline {

/// Angles are in degrees throughout.
std::array<double, 3> ncs_of(double psi, double delta);
inline double along(const std::array<double, 3>& axis, const std::array<double, 3>& ncs) {
  return axis[0] * ncs[0] + axis[1] * ncs[1] + axis[2] * ncs[2];
}
/// Its standard deviation, from those of Psi and Delta.
double error_along(const std::array<double, 3>& axis, double psi, double delta, double psi_error,
                   double delta_error);
/// Psi and Delta. Depolarisation shortens the vector, and changes neither.
std::array<double, 2> angles_of(const std::array<double, 3>& ncs);

/// Three unit vectors at right angles.
using Frame = std::array<std::array<double, 3>, 3>;

/// N, C and S lie on a sphere, so each loses its noise as it nears 1 or -1, and the noise could
/// then not be measured. This finds the axes from which the given points keep furthest.
Frame frame_for(std::span<const std::array<double, 3>> points);

/// For each axis of a frame: the value along it, and then its derivatives.
using NcsSeries = std::array<std::array<double, max_derivative + 1>, 3>;

/// With eps2 > 0 for an absorber.
std::complex<double> dielectric_derivative(const Frame& frame, const NcsSeries& series,
                                           int derivative, double incidence);

/// The standard errors of its two parts.
std::complex<double> dielectric_errors(const Frame& frame, const NcsSeries& ncs,
                                       const NcsSeries& errors, int derivative, double incidence);

}  // namespace entrospec::pipeline
