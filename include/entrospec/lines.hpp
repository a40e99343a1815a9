// The lines of a spectrum, from the poles of its Fourier coefficients (the paper's Eq. 27).
#pragma once

#include <span>
#include <vector>

#include "entrospec/options.hpp"

namespace entrospec {

/// In axis units. A pole is a complex Lorentzian, and a line of another shape takes several.
struct Line {
  /// Which spectrum of the batch it is in.
  std::size_t spectrum = 0;
  double position = 0;
  /// The full width at half maximum.
  double width = 0;
  /// The area: negative for a dip.
  double strength = 0;
  double height = 0;
  /// In degrees, from -90 to 90: 0 for a symmetric line, 90 for a dispersive one.
  double phase = 0;
  /// False where it overlaps another pole. The two may then be one line that is not a Lorentzian.
  bool resolved = true;
};

/// Filters the spectra, and returns their significant lines, by spectrum and rising position.
std::vector<Line> find_lines(std::span<const double> spectra, std::size_t points,
                             const Options& options = {});

/// The same, but the poles that make up one line are not joined.
std::vector<Line> find_poles(std::span<const double> spectra, std::size_t points,
                             const Options& options = {});

}  // namespace entrospec
