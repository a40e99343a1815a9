#include "lines/line_finder.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "entrospec/error.hpp"
#include "fourier/synthesis.hpp"
#include "lines/merged_lines.hpp"
#include "lines/pole_model.hpp"
#include "noise/sample.hpp"
#include "noise/strides.hpp"

namespace entrospec {
namespace {

using std::numbers::pi;

/// Of half the range. Even noise-free lines are not exactly periodic Lorentzians on a polynomial.
constexpr double least_noise = 1e-4;

/// A pole lies off the real axis of the index, so where the axis bends, as that of energies does in
/// even wavelengths, its place and its slope there differ. `bend` is x'' / x'^2.
void continue_along_axis(double bend, Line& line) {
  const double tilt = line.width / 2 * bend;
  line.position -= line.width / 4 * tilt;
  // To second order, as for an inverse.
  for (double* value : {&line.width, &line.strength}) *value /= 1 + tilt * tilt / 4;
  line.phase -= std::atan(tilt) * 180 / pi;
  if (std::abs(line.phase) <= 90) return;
  line.phase -= std::copysign(180, line.phase);
  line.strength = -line.strength;
}

}  // namespace

Options options_for_lines(Options options) {
  if (options.derivative != 0)
    throw OptionError("--derivative conflicts with poles, which describes the spectrum itself");
  options.measure_noise = true;
  return options;
}

std::vector<Line> lines_of(const CoefficientReader& reader, std::span<const double> filtered,
                           const Outcome& outcome, std::size_t spectrum, bool each_pole) {
  const Coefficients seen = reader.read(filtered);
  if (!kernels::has_result(outcome.status) || seen.values.empty()) return {};
  // Its noise would be fitted with lines, unless it is ambiguous for having none.
  if (outcome.status == Status::ambiguous &&
      median_of(top_band_deviations(filtered)) > least_noise * seen.half_range)
    return {};
  const std::vector<double>& axis = reader.axis();
  const auto length = static_cast<double>(axis.size());
  // A pooled pixel has no cutoff of its own, but its filtered coefficients show one.
  const std::size_t cutoff = outcome.cutoff > 0 ? outcome.cutoff : seen.cutoff;
  std::vector<std::complex<double>> coefficients(
      std::min({cutoff * 3 / 2 + 8, seen.values.size() - 2, std::size_t{1024}}));
  for (std::size_t n = 0; n < coefficients.size(); ++n)
    coefficients[n] = seen.values[n + 1] / seen.half_range;
  const double noise = std::fmax(outcome.noise / seen.half_range, least_noise) / std::sqrt(length);

  std::vector<Line> lines;
  for (const Pole& pole : fit_poles(coefficients, reader.end_basis().subspan(1), noise)) {
    const double turns = -pole.rate.imag() / (2 * pi);
    const double index = (turns - std::floor(turns)) * length - 0.5;
    const double samples_wide = -pole.rate.real() * length / pi;
    // What is wider is background, and what sits on an end may be the jump between the ends.
    if (samples_wide > length / 2 || std::min(index, length - 1 - index) < samples_wide / 4)
      continue;
    const auto left = std::min(static_cast<std::size_t>(index), axis.size() - 2);
    const double step = axis[left + 1] - axis[left];
    const double sign = pole.amplitude.real() < 0 ? -1 : 1;
    Line line{spectrum, axis[left] + (index - static_cast<double>(left)) * step,
              samples_wide * std::abs(step),
              sign * std::abs(pole.amplitude) * length * seen.half_range * std::abs(step)};
    line.phase = std::arg(sign * pole.amplitude) * std::copysign(180 / pi, step);
    const std::size_t middle = std::clamp<std::size_t>(left, 1, axis.size() - 2);
    const double slope = (axis[middle + 1] - axis[middle - 1]) / 2;
    continue_along_axis((axis[middle + 1] - 2 * axis[middle] + axis[middle - 1]) / (slope * slope),
                        line);
    line.height = 2 * line.strength / (pi * line.width);
    lines.push_back(line);
  }
  std::sort(lines.begin(), lines.end(),
            [](const Line& a, const Line& b) { return a.position < b.position; });
  if (!each_pole) return merged_lines(lines);
  mark_overlaps(lines);
  return lines;
}

}  // namespace entrospec
