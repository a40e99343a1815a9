#include "oracle.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>

namespace oracle {

using std::numbers::pi;

namespace {

/// 1, then the solution.
Coefficients solve(const Eigen::MatrixXcd& matrix, const Eigen::VectorXcd& right) {
  const Eigen::VectorXcd solution = matrix.fullPivLu().solve(right);
  Coefficients a{1};
  a.insert(a.end(), solution.begin(), solution.end());
  return a;
}

}  // namespace

Coefficients coefficients(const Values& y, int last) {
  Coefficients r(last + 1);
  const auto points = static_cast<double>(y.size());
  for (std::size_t n = 0; n < r.size(); ++n) {
    for (std::size_t j = 0; j < y.size(); ++j) {
      r[n] +=
          y[j] / points * std::polar(1.0, -2 * pi * static_cast<double>(n * j % y.size()) / points);
    }
  }
  return r;
}

Coefficients dense_toeplitz_solve(const Coefficients& r) {
  const auto order = static_cast<Eigen::Index>(r.size()) - 1;
  Eigen::MatrixXcd matrix(order, order);
  Eigen::VectorXcd right(order);
  for (Eigen::Index i = 0; i < order; ++i) {
    right[i] = -r[i + 1];
    for (Eigen::Index j = 0; j < order; ++j) matrix(i, j) = i >= j ? r[i - j] : std::conj(r[j - i]);
  }
  return solve(matrix, right);
}

Coefficients dense_pole_fit(const Coefficients& q, int terms, double ridge) {
  Eigen::MatrixXcd matrix = Eigen::MatrixXcd::Identity(terms, terms) * ridge;
  Eigen::VectorXcd right = Eigen::VectorXcd::Zero(terms);
  for (std::size_t n = terms + 1; n < q.size(); ++n) {
    for (int i = 0; i < terms; ++i) {
      right[i] -= std::conj(q[n - 1 - i]) * q[n];
      for (int j = 0; j < terms; ++j) matrix(i, j) += std::conj(q[n - 1 - i]) * q[n - 1 - j];
    }
  }
  return solve(matrix, right);
}

Values dense_solve(const Values& matrix, const Values& right) {
  const auto size = std::ssize(right);
  const Eigen::MatrixXcd system = Eigen::MatrixXd::Map(matrix.data(), size, size).transpose();
  const Eigen::VectorXcd side = Eigen::VectorXd::Map(right.data(), size);
  const Eigen::VectorXd solution = Eigen::VectorXcd(system.fullPivLu().solve(side)).real();
  return {solution.begin(), solution.end()};
}

Values gaussian_noise(std::size_t count, unsigned seed) {
  std::mt19937 random(seed);
  std::normal_distribution<double> normal;
  Values values(count);
  for (double& value : values) value = normal(random);
  return values;
}

Values maximum_entropy_spectrum(const Values& y, int order) {
  const Coefficients r = coefficients(y, order);
  const Coefficients a = dense_toeplitz_solve(r);
  std::complex<double> error = 0;
  for (int k = 0; k <= order; ++k) error += a[k] * std::conj(r[k]);
  Values spectrum(y.size());
  for (std::size_t j = 0; j < y.size(); ++j) {
    std::complex<double> sum = 0;
    for (int k = 0; k <= order; ++k)
      sum += a[k] *
             std::polar(1.0, 2 * pi * k * static_cast<double>(j) / static_cast<double>(y.size()));
    spectrum[j] = error.real() / std::norm(sum);
  }
  return spectrum;
}

Values periodic_lorentzian(int points, double centre, double gamma) {
  const double u = std::exp(-gamma);
  Values y(points);
  for (int j = 0; j < points; ++j)
    y[j] = (1 - u * u) / (1 + u * u - 2 * u * std::cos(2 * pi * (j - centre) / points));
  return y;
}

Values noisy_lines(int points, int spectra, double noise, unsigned seed) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> uniform;
  std::normal_distribution<double> normal;
  Values y;
  for (int spectrum = 0; spectrum < spectra; ++spectrum) {
    const std::size_t first = y.size();
    for (int j = 0; j < points; ++j) y.push_back(0.2 + 0.2 * j / points + noise * normal(random));
    for (int line = 0; line < 3; ++line) {
      const double centre = (0.15 + 0.7 * uniform(random)) * points;
      const double width = (0.02 + 0.05 * uniform(random)) * points;
      const double height = 0.3 + uniform(random);
      for (int j = 0; j < points; ++j)
        y[first + j] += height / (1 + std::pow((j - centre) / width, 2));
    }
  }
  return y;
}

namespace {

/// NaN matches NaN, and is infinitely far from a number.
double distance(double a, double b) {
  if (std::isnan(a) || std::isnan(b)) return std::isnan(a) == std::isnan(b) ? 0 : HUGE_VAL;
  return std::abs(a - b);
}

}  // namespace

Values noisy_map(int points, int pixels) {
  const Values states = noisy_lines(points, 2, 0, 8);
  const Values lines = noisy_lines(points, pixels, 0, 9);
  Values y = noisy_lines(points, pixels, 0.05, 9);
  for (int k = 0; k < points * pixels; ++k) {
    const int pixel = k / points;
    const double share = 0.5 + 0.5 * std::sin(pixel / 9.0);
    y[k] += share * states[k % points] + (1 - share) * states[points + k % points] - lines[k];
  }
  return y;
}

double largest_difference(const Values& a, const Values& b) {
  double largest = a.size() == b.size() ? 0 : HUGE_VAL;
  for (std::size_t j = 0; j < a.size(); ++j) largest = std::max(largest, distance(a[j], b.at(j)));
  return largest;
}

double rms_difference(const Values& a, const Values& b) {
  double sum = 0;
  for (std::size_t j = 0; j < a.size(); ++j) sum += std::pow(distance(a[j], b.at(j)), 2);
  return std::sqrt(sum / static_cast<double>(a.size()));
}

double range_of(const Values& y) {
  double low = NAN;
  double high = NAN;
  for (const double value : y) {
    low = std::fmin(low, value);
    high = std::fmax(high, value);
  }
  return high - low;
}

}  // namespace oracle
