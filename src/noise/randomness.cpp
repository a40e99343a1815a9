#include "noise/randomness.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "noise/limits.hpp"

namespace entrospec {
namespace {

constexpr int longest_lag = 40;
/// The test has all the power that it needs from this many points.
constexpr double enough_points = 8000;

/// The upper half of the band, with no trace of a polynomial of degree 5.
std::vector<double> upper_band(std::vector<double> y) {
  for (int pass = 0; pass < 3; ++pass) {
    std::vector<double> rest(y.size());
    for (std::size_t j = 2; j + 2 < y.size(); ++j)
      rest[j] = 10 * y[j] - 4 * (y[j - 1] + y[j + 1]) - (y[j - 2] + y[j + 2]);
    y = std::move(rest);
  }
  return y;
}

/// Each difference over the root mean square of those around it; 0 outside the picked cells.
std::vector<double> standardised(const double* y, int stride, const std::vector<bool>& used) {
  constexpr int reach = 20;
  const int points = static_cast<int>(used.size());
  const std::vector<double> upper =
      stride == 1 ? upper_band({y, y + points}) : std::vector<double>{};
  const int margin = stride == 1 ? 6 : stride;
  std::vector<double> differences(points);
  std::vector<double> sums(points + 1);
  std::vector<int> counts(points + 1);
  for (int j = 0; j < points; ++j) {
    const bool counted = used[j] && j >= margin && j + margin < points;
    if (counted) differences[j] = stride == 1 ? upper[j] : y[j - stride] - 2 * y[j] + y[j + stride];
    sums[j + 1] = sums[j] + differences[j] * differences[j];
    counts[j + 1] = counts[j] + (counted ? 1 : 0);
  }
  for (int j = 0; j < points; ++j) {
    const int first = std::max(j - reach, 0);
    const int end = std::min(j + reach + 1, points);
    const double sum = sums[end] - sums[first];
    differences[j] *= sum > 0 ? std::sqrt((counts[end] - counts[first]) / sum) : 0;
  }
  return differences;
}

struct Evidence {
  double spectra = 0, points = 0, sizes = 0, squares = 0;
  /// The sum over spectra of the greatest squared autocorrelation at a long lag, over its variance.
  double echoes = 0;

  /// Up to `own_reach`, the differences are correlated by right.
  void add(std::span<const double> e, int own_reach, double most_widening) {
    const auto at_lag = [&](int lag) {
      return lag >= static_cast<int>(e.size())
                 ? 0
                 : std::inner_product(e.begin() + lag, e.end(), e.begin(), 0.0);
    };
    const double energy = at_lag(0);
    if (energy == 0) return;
    double widening = 1;
    for (int lag = 1; lag <= own_reach; ++lag) widening += 2 * std::pow(at_lag(lag) / energy, 2);
    double echo = 0;
    for (int lag = own_reach + 1; lag <= std::max(longest_lag, 2 * own_reach); ++lag)
      echo = std::max(echo, std::pow(at_lag(lag), 2));
    echoes += echo / (energy * std::min(widening, most_widening));
    spectra += 1;
    squares += energy;
    for (const double value : e) {
      sizes += std::abs(value);
      points += value != 0 ? 1 : 0;
    }
  }
};

Evidence gather_evidence(const NoiseSample& sample, int stride, const PickedCells& picked) {
  Evidence evidence;
  for (auto cell = sample.cells.begin();
       cell != sample.cells.end() && evidence.points < enough_points;) {
    const int spectrum = cell->spectrum;
    std::vector<bool> used(sample.points);
    for (; cell != sample.cells.end() && cell->spectrum == spectrum; ++cell) {
      if (!picked(*cell)) continue;
      const int middle = static_cast<int>(sample.middle_of(cell->position));
      const int end = cell->position + 1 == sample.positions ? sample.points : middle + 9;
      std::fill(used.begin() + (cell->position == 0 ? 0 : middle - 7), used.begin() + end, true);
    }
    evidence.add(standardised(&sample.values[spectrum * used.size()], stride, used),
                 2 * stride + max_lags_within, 2.0 * stride + 0.5);
  }
  return evidence;
}

bool echoes(const Evidence& evidence) {
  return evidence.spectra > 0 &&
         limits::echo.is_passed_by(evidence.echoes / evidence.spectra, evidence.spectra);
}

bool is_random(const Evidence& evidence) {
  if (evidence.spectra == 0) return true;
  const double evenness = evidence.sizes * evidence.sizes / (evidence.squares * evidence.points);
  return limits::least_random_evenness.admits(evenness, evidence.points) &&
         limits::most_random_evenness.admits(evenness, evidence.points) && !echoes(evidence);
}

}  // namespace

bool repeats_itself(const NoiseSample& sample, const PickedCells& picked) {
  return echoes(gather_evidence(sample, 1, picked));
}

bool looks_random(const NoiseSample& sample, int stride, const PickedCells& picked) {
  return is_random(gather_evidence(sample, stride, picked));
}

bool looks_random(const Eigen::ArrayXXd& differences, int own_reach) {
  Evidence evidence;
  for (Eigen::Index i = 0; i < differences.cols() && evidence.points < enough_points; ++i)
    evidence.add({&differences(0, i), static_cast<std::size_t>(differences.rows())}, own_reach,
                 own_reach);
  return is_random(evidence);
}

}  // namespace entrospec
