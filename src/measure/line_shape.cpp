#include "measure/line_shape.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace entrospec::measure {
namespace {

/// In widths. Doniach and Sunjic's tail has no end, and so no area.
constexpr double tail_length = 3;
/// A tail is made of copies of the line, which must be too close to show.
constexpr double copies_in_width = 6;
/// Less than 0.1% of the area lies beyond five lengths.
constexpr int tail_copies = static_cast<int>(5 * tail_length * copies_in_width);

/// With so many terms, the series is within 1e-6 of a line's height.
constexpr int series_terms = 16;
const double series_scale = std::sqrt(series_terms / std::numbers::sqrt2);

/// Of Weideman's series for the Faddeeva function (SIAM J. Numer. Anal. 31, 1497), the highest
/// first. They are the cosine coefficients of (L^2 + t^2) exp(-t^2), with t = L tan(angle / 2).
std::array<double, series_terms> series_coefficients() {
  constexpr int angles = 2 * series_terms;
  std::array<double, series_terms> found{};
  for (int k = 1 - angles; k < angles; ++k) {
    const double angle = std::numbers::pi * k / angles;
    const double square = std::pow(series_scale * std::tan(angle / 2), 2);
    for (int n = 1; n <= series_terms; ++n)
      found.at(series_terms - n) += (series_scale * series_scale + square) * std::exp(-square) *
                                    std::cos(n * angle) / (2 * angles);
  }
  return found;
}

/// A Voigt line is the real part of the Faddeeva function,
///   w(z) = 2 p((L + iz) / (L - iz)) / (L - iz)^2 + 1 / (sqrt(pi) (L - iz)).
void add_voigt(double position, double width, double lorentzian, double area,
               std::span<const double> x, std::span<double> values) {
  using std::numbers::inv_sqrtpi, std::numbers::ln2;
  static const std::array coefficients = series_coefficients();
  // Olivero and Longbothum's formula for the full width, solved for that of the Gaussian.
  const double gaussian = std::sqrt(
      std::max(std::pow(1 - 0.5346 * lorentzian, 2) - 0.2166 * lorentzian * lorentzian, 1e-8));
  const double scale = 2 * std::sqrt(ln2) / (gaussian * width);
  const double real = series_scale + scale * lorentzian * width / 2;
  const double twice = 2 * series_scale;
  const double height = area * scale * inv_sqrtpi;
#pragma omp simd
  for (std::size_t j = 0; j < x.size(); ++j) {
    const double u = (x[j] - position) * scale;
    const double inverse = 1 / (real * real + u * u);
    // 1 / (L - iz) is a + ib, and the series' variable c + id.
    const double a = real * inverse, b = u * inverse, c = twice * a - 1, d = twice * b;
    double p = 0, q = 0;
#pragma GCC unroll series_terms
    for (int n = 0; n < series_terms; ++n) {
      const double next = p * c - q * d + coefficients[n];
      q = p * d + q * c;
      p = next;
    }
    values[j] += height * (2 * (p * (a * a - b * b) - 2 * q * a * b) + inv_sqrtpi * a);
  }
}

}  // namespace

// Mahan's tail spreads a line by t^(a - 1) exp(-t / length). On a grid of t, those weights are the
// negative binomial distribution, which is all at 0 for a = 0.
void draw_line(const LineShape& shape, std::span<const double> x, std::span<double> values) {
  using enum Trait;
  std::ranges::fill(values, 0);
  const double exponent = std::abs(shape[asymmetry]);
  const double decay = std::exp(-1 / (tail_length * copies_in_width));
  const double spacing = std::copysign(shape[width] / copies_in_width, shape[asymmetry]);
  double area = std::pow(1 - decay, exponent) / (1 + shape[ratio]);
  for (int k = 0; k < tail_copies && area > 0; ++k) {
    const double place = shape[position] + k * spacing;
    add_voigt(place, shape[width], shape[lorentzian], area, x, values);
    if (shape[ratio] > 0)
      add_voigt(place + shape[split], shape[width], shape[lorentzian], area * shape[ratio], x,
                values);
    area *= decay * (k + exponent) / (k + 1);
  }
}

}  // namespace entrospec::measure
