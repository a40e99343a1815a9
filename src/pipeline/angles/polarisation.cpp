#include "pipeline/angles/polarisation.hpp"

#include <cmath>
#include <numbers>
#include <tuple>

namespace entrospec::pipeline {
namespace {

constexpr double one_degree = std::numbers::pi / 180;

/// The first terms of a Taylor series. Arithmetic on these is the chain rule.
struct Taylor {
  int degree;
  std::array<std::complex<double>, max_derivative + 1> terms{};
};

Taylor operator+(Taylor a, const Taylor& b) {
  for (int n = 0; n <= a.degree; ++n) a.terms[n] += b.terms[n];
  return a;
}

Taylor operator*(const Taylor& a, const Taylor& b) {
  Taylor product{a.degree};
  for (int n = 0; n <= a.degree; ++n) {
    for (int k = 0; k <= n; ++k) product.terms[n] += a.terms[k] * b.terms[n - k];
  }
  return product;
}

Taylor operator/(Taylor a, const Taylor& b) {
  const std::complex<double> inverse = std::conj(b.terms[0]) / std::norm(b.terms[0]);
  for (int n = 0; n <= a.degree; ++n) {
    for (int k = 1; k <= n; ++k) a.terms[n] -= b.terms[k] * a.terms[n - k];
    a.terms[n] *= inverse;
  }
  return a;
}

/// Of a real series that starts above 0.
Taylor square_root(Taylor a) {
  const double root = std::sqrt(a.terms[0].real());
  a.terms[0] = root;
  for (int n = 1; n <= a.degree; ++n) {
    for (int k = 1; k < n; ++k) a.terms[n] -= a.terms[k] * a.terms[n - k];
    a.terms[n] /= 2 * root;
  }
  return a;
}

constexpr std::array<double, max_derivative + 1> factorials{1, 1, 2, 6};

}  // namespace

std::array<double, 3> ncs_of(double psi, double delta) {
  const double sine = std::sin(2 * psi * one_degree);
  // A gap in either is one in all three.
  return {std::cos(2 * psi * one_degree) + 0 * delta, sine * std::cos(delta * one_degree),
          sine * std::sin(delta * one_degree)};
}

double error_along(const std::array<double, 3>& axis, double psi, double delta, double psi_error,
                   double delta_error) {
  // A quarter turn differentiates a sine and a cosine.
  const std::array<double, 3> by_psi = ncs_of(psi + 45, delta);
  std::array<double, 3> by_delta = ncs_of(psi, delta + 90);
  by_delta[0] = 0;
  return one_degree *
         std::hypot(2 * psi_error * along(axis, by_psi), delta_error * along(axis, by_delta));
}

std::array<double, 2> angles_of(const std::array<double, 3>& ncs) {
  const auto [n, c, s] = ncs;
  return {std::atan2(std::hypot(c, s), n) / 2 / one_degree, std::atan2(s, c) / one_degree};
}

Frame frame_for(std::span<const std::array<double, 3>> points) {
  constexpr int trials = 200;
  constexpr double least_variance = 0.01;
  Frame best{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  double least = HUGE_VAL;
  for (int trial = 0; trial < trials; ++trial) {
    // Irrational steps spread the three angles evenly.
    const double z = (trial + 0.5) / trials;
    const double r = std::sqrt(1 - z * z);
    const std::complex<double> around =
        std::polar(1.0, 2 * std::numbers::pi * std::numbers::phi * trial);
    const std::complex<double> turn =
        std::polar(1.0, 2 * std::numbers::pi * std::numbers::sqrt2 * trial);
    const std::array north{-z * around.real(), -z * around.imag(), r};
    const std::array east{-around.imag(), around.real(), 0.0};
    Frame frame{{{r * around.real(), r * around.imag(), z}}};
    for (std::size_t k = 0; k < 3; ++k) {
      frame[1].at(k) = turn.real() * north.at(k) + turn.imag() * east.at(k);
      frame[2].at(k) = turn.real() * east.at(k) - turn.imag() * north.at(k);
    }
    double cost = 0;
    for (const auto& point : points) {
      for (const auto& axis : frame) {
        cost += std::fmax(1 / (1 + least_variance - std::pow(along(axis, point), 2)), 0);
      }
    }
    if (cost < least) std::tie(least, best) = std::pair(cost, frame);
  }
  return best;
}

std::complex<double> dielectric_derivative(const Frame& frame, const NcsSeries& series,
                                           int derivative, double incidence) {
  Taylor n{derivative};
  Taylor c{derivative};
  Taylor s{derivative};
  Taylor n_and_s{derivative};
  for (int k = 0; k <= derivative; ++k) {
    for (std::size_t part = 0; part < frame.size(); ++part) {
      const double term = series[part][k] / factorials.at(k);
      n.terms[k] += frame[part][0] * term;
      c.terms[k] += frame[part][1] * term;
      s.terms[k] += frame[part][2] * term;
    }
    n_and_s.terms[k] = {n.terms[k].real(), s.terms[k].real()};
  }
  // The conjugate of (1 - rho) / (1 + rho), since instruments take the index to be n - ik.
  const Taylor ratio = n_and_s / (square_root(n * n + c * c + s * s) + c);
  const double sine = std::sin(incidence * one_degree);
  const double factor = std::pow(sine * std::tan(incidence * one_degree), 2);
  return (ratio * ratio).terms[derivative] * (factor * factorials.at(derivative)) +
         (derivative == 0 ? sine * sine : 0);
}

std::complex<double> dielectric_errors(const Frame& frame, const NcsSeries& ncs,
                                       const NcsSeries& errors, int derivative, double incidence) {
  const std::complex<double> value = dielectric_derivative(frame, ncs, derivative, incidence);
  std::complex<double> squares;
  for (std::size_t part = 0; part < ncs.size(); ++part) {
    for (int k = 0; k <= derivative; ++k) {
      NcsSeries moved = ncs;
      moved[part][k] += errors[part][k];
      const std::complex<double> change =
          dielectric_derivative(frame, moved, derivative, incidence) - value;
      squares += std::complex(change.real() * change.real(), change.imag() * change.imag());
    }
  }
  // All the noise lies in the sphere's surface, and each axis sees two thirds of it.
  squares *= 1.5;
  return {std::sqrt(squares.real()), std::sqrt(squares.imag())};
}

}  // namespace entrospec::pipeline
