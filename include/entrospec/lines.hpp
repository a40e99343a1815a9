// The lines of a spectrum, from the poles of its Fourier coefficients (the paper's Eq. 27).
#pragma once

#include <span>
#include <vector>

#include "entrospec/detail/calls.hpp"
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

template <>
struct c_wrapping::Fields<Line> {
  static void of(auto& line, auto visit) {
    visit("spectrum", line.spectrum);
    visit("position", line.position);
    visit("width", line.width);
    visit("strength", line.strength);
    visit("height", line.height);
    visit("phase", line.phase);
    visit("resolved", line.resolved);
  }
};

/// Filters the spectra, and returns their significant lines, by spectrum and rising position.
inline std::vector<Line> find_lines(std::span<const double> spectra, std::size_t points,
                                    const Options& options = {}) {
  const auto table = c_wrapping::make(entrospec_find_lines, spectra.data(), spectra.size(), points,
                                      c_wrapping::to_handle(options).get());
  return c_wrapping::rows_of<Line>(table.get());
}

/// The same, but the poles that make up one line are not joined.
inline std::vector<Line> find_poles(std::span<const double> spectra, std::size_t points,
                                    const Options& options = {}) {
  const auto table = c_wrapping::make(entrospec_find_poles, spectra.data(), spectra.size(), points,
                                      c_wrapping::to_handle(options).get());
  return c_wrapping::rows_of<Line>(table.get());
}

}  // namespace entrospec
