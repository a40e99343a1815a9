#include "measure/line_shape.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

namespace entrospec::measure {
namespace {

/// In widths. Doniach and Sunjic's tail has no end, and so no area.
constexpr double tail_length = 3;
/// A tail is made of copies of the line, which must be too close to show.
constexpr double copies_in_width = 6;
/// Less than 0.1% of the area lies beyond five lengths.
constexpr int tail_copies = static_cast<int>(5 * tail_length * copies_in_width);
/// Of the grid that the tail is interpolated from. That is then within 0.05% of its height.
constexpr std::size_t steps_in_copy = 2;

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

/// Mahan's tail spreads a line by t^(a - 1) exp(-t / length). On a grid of t, those weights are the
/// negative binomial distribution, which is all at 0 for a = 0.
std::vector<double> shares_of_copies(double exponent) {
  const double decay = std::exp(-1 / (tail_length * copies_in_width));
  std::vector<double> shares{std::pow(1 - decay, exponent)};
  for (int k = 1; k < tail_copies && exponent > 0; ++k)
    shares.push_back(shares.back() * decay * (k - 1 + exponent) / k);
  return shares;
}

/// All the copies but the first. They are summed on an even grid, where one profile serves them
/// all.
void add_tail(const LineShape& shape, double centre, double area, std::span<const double> shares,
              std::span<const double> x, std::span<double> values) {
  using enum Trait;
  const double step =
      std::copysign(shape[width] / (copies_in_width * steps_in_copy), shape[asymmetry]);
  const double first =
      std::floor(std::min((x.front() - centre) / step, (x.back() - centre) / step)) - 1;
  std::vector<double> tail(static_cast<std::size_t>(std::abs((x.back() - x.front()) / step)) + 6);
  const std::size_t lead = steps_in_copy * shares.size();
  std::vector<double> grid(lead + tail.size());
  for (std::size_t i = 0; i < grid.size(); ++i)
    grid[i] = (first - static_cast<double>(lead) + static_cast<double>(i)) * step;
  std::vector<double> line(grid.size());
  add_voigt(0, shape[width], shape[lorentzian], area, grid, line);
  for (std::size_t k = 1; k < shares.size(); ++k) {
    const double* const copy = &line[lead - steps_in_copy * k];
#pragma omp simd
    for (std::size_t i = 0; i < tail.size(); ++i) tail[i] += shares[k] * copy[i];
  }
  for (std::size_t j = 0; j < x.size(); ++j) {
    // Lagrange's cubic through the four nearest.
    const double place = (x[j] - centre) / step - first;
    const double t = place - std::floor(place);
    const double* const near = &tail[static_cast<std::size_t>(place) - 1];
    values[j] += t * (t - 1) * (near[3] * (t + 1) - near[0] * (t - 2)) / 6 +
                 (t + 1) * (t - 2) * (near[1] * (t - 1) - near[2] * t) / 2;
  }
}

}  // namespace

void draw_line(const LineShape& shape, std::span<const double> x, std::span<double> values) {
  using enum Trait;
  std::ranges::fill(values, 0);
  const std::vector<double> shares = shares_of_copies(std::abs(shape[asymmetry]));
  const auto add_peak = [&](double place, double area) {
    add_voigt(place, shape[width], shape[lorentzian], area * shares.front(), x, values);
    if (shares.size() > 1) add_tail(shape, place, area, shares, x, values);
  };
  add_peak(shape[position], 1 / (1 + shape[ratio]));
  if (shape[ratio] > 0) add_peak(shape[position] + shape[split], shape[ratio] / (1 + shape[ratio]));
}

}  // namespace entrospec::measure
