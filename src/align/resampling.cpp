#include "align/resampling.hpp"

#include <numeric>

namespace entrospec {
namespace {

/// The central difference of the highest order on 13 points. It is antisymmetric, so its
/// exponential is a rotation. That is a shift, to 1% up to half of the band.
constexpr std::array slope_weights{6.0 / 7,   -15.0 / 56, 5.0 / 63,
                                   -1.0 / 56, 1.0 / 385,  -1.0 / 5544};
/// The rest of the series is under 1e-9 for half a point.
constexpr int series_terms = 12;
constexpr std::ptrdiff_t series_reach = series_terms * std::ssize(slope_weights);
using Taps = std::array<double, 2 * series_reach + 1>;

/// The taps of D^m / m!, where D is that difference.
constexpr std::array<Taps, series_terms> series() {
  std::array<Taps, series_terms> terms{};
  terms[0][series_reach] = 1;
  for (int m = 1; m < series_terms; ++m) {
    for (std::ptrdiff_t t = std::ssize(slope_weights);
         t <= 2 * series_reach - std::ssize(slope_weights); ++t) {
      for (std::ptrdiff_t k = 1; k <= std::ssize(slope_weights); ++k)
        terms[m][t] += slope_weights[k - 1] * (terms[m - 1][t - k] - terms[m - 1][t + k]) / m;
    }
  }
  return terms;
}

}  // namespace

ShiftTaps::ShiftTaps(double shift) : first(std::llround(shift)) {
  static constexpr auto terms = series();
  const double fraction = shift - static_cast<double>(first);
  if (std::abs(fraction) < 1e-6) return;
  first -= reach;
  count = std::ssize(weights);
  weights = {};
  for (int m = series_terms - 1; m >= 0; --m) {
    for (std::ptrdiff_t t = 0; t < count; ++t)
      weights[t] = weights[t] * fraction + terms[m][series_reach - reach + t];
  }
  const double total = std::reduce(weights.begin(), weights.end());
  for (double& weight : weights) weight /= total;
}

}  // namespace entrospec
