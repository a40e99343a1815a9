// Slow, obvious versions of the mathematics, and test signals. Nothing here is shared with
// kernels/.
#pragma once

#include <complex>
#include <cstdlib>
#include <string>
#include <vector>

#include "entrospec/entrospec.hpp"

namespace oracle {

using Values = std::vector<double>;
using Coefficients = std::vector<std::complex<double>>;

/// R_0..R_last, by the defining sum.
Coefficients coefficients(const Values& y, int last);
/// The paper's Eq. 17, by a dense solve, scaled so that a_0 = 1.
Coefficients dense_toeplitz_solve(const Coefficients& r);
/// The recursion that fits q_1..q_order best, with this ridge, by dense least squares.
Coefficients dense_pole_fit(const Coefficients& q, int terms, double ridge);
/// x in `matrix` x = `right`, for a square matrix by rows.
Values dense_solve(const Values& matrix, const Values& right);
/// Independent, of variance 1.
Values gaussian_noise(std::size_t count, unsigned seed);
/// The paper's Eq. 19 on the grid.
Values maximum_entropy_spectrum(const Values& y, int order);
/// Eq. 24b, with its peak at index `centre`.
Values periodic_lorentzian(int points, double centre, double gamma);

/// A few lines on a slope, different for each spectrum and seed.
Values noisy_lines(int points, int spectra, double noise, unsigned seed);

/// Two states whose shares change from pixel to pixel, with noise of 0.05.
Values noisy_map(int points, int pixels);

double largest_difference(const Values& a, const Values& b);
double rms_difference(const Values& a, const Values& b);
double range_of(const Values& y);

struct Result {
  Values values;
  std::vector<entrospec::Outcome> outcomes;
};

template <class Real>
Result filter(const Values& noisy, std::size_t points, const entrospec::Options& options) {
  std::vector<Real> values(noisy.begin(), noisy.end());
  auto outcomes = entrospec::Plan<Real>(points, options).denoise(values, values);
  return {{values.begin(), values.end()}, std::move(outcomes)};
}

/// Sets an environment variable for its lifetime.
class Setting {
 public:
  Setting(const char* name, const std::string& value) : name_(name) {
    setenv(name, value.c_str(), 1);
  }
  Setting(const Setting&) = delete;
  Setting& operator=(const Setting&) = delete;
  ~Setting() { unsetenv(name_); }

 private:
  const char* name_;
};

}  // namespace oracle
