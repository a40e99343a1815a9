#include "measure/band_sums.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace entrospec::measure {
namespace {

/// One point would give the background all its noise, and many would reach into the line.
constexpr std::size_t points_for_each_end_point = 10;
constexpr int shirley_rounds = 5;

double dot(const double* a, const double* b, std::size_t count) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (std::size_t j = 0; j < count; ++j) sum += a[j] * b[j];
  return sum;
}

}  // namespace

BandSums::BandSums(std::vector<double> axis, const std::vector<Chunk>& bands, Background background)
    : background_(background), spread_(axis.size()) {
  for (const Chunk points : bands) {
    Band& band = bands_.emplace_back(
        Band{points, std::max<std::size_t>(points.count / points_for_each_end_point, 1)});
    const std::span x = std::span(axis).subspan(points.first, points.count);
    const auto mean = [&](std::span<const double> part) {
      return std::reduce(part.begin(), part.end()) / static_cast<double>(part.size());
    };
    const double first = mean(x.first(band.end_points));
    const double last = mean(x.last(band.end_points));
    for (std::size_t j = 0; j < x.size(); ++j) {
      band.widths.push_back(std::abs(x[std::min(j + 1, x.size() - 1)] - x[j > 0 ? j - 1 : 0]) / 2);
      band.offsets.push_back(x[j] - middle_of(axis, points));
      band.rise.push_back((x[j] - first) / (last - first));
    }
    sums_.insert(sums_.end(), 2, {points, std::vector<double>(points.count)});
    set_weights(bands_.size() - 1);
  }
}

void BandSums::set_weights(std::size_t index) {
  const Band& band = bands_[index];
  const std::size_t count = band.points.count;
  for (const bool is_moment : {false, true}) {
    std::vector<double>& weights = sums_[2 * index + (is_moment ? 1 : 0)].weights;
    for (std::size_t j = 0; j < count; ++j)
      weights[j] = band.widths[j] * (is_moment ? band.offsets[j] : 1);
    if (background_ == Background::none) continue;
    const double of_last = dot(weights.data(), band.rise.data(), count);
    const double of_first = std::reduce(weights.begin(), weights.end()) - of_last;
    for (std::size_t j = 0; j < band.end_points; ++j) {
      weights[j] -= of_first / static_cast<double>(band.end_points);
      weights[count - 1 - j] -= of_last / static_cast<double>(band.end_points);
    }
  }
}

/// Shirley's background rises in step with the net area that has passed. Where noise leaves little
/// of that, the straight line stays.
void BandSums::fit_step(Band& band, std::span<const double> y) {
  const auto ends = static_cast<std::ptrdiff_t>(band.end_points);
  const double first = std::reduce(y.begin(), y.begin() + ends) / static_cast<double>(ends);
  const double last = std::reduce(y.end() - ends, y.end()) / static_cast<double>(ends);
  const double length = band.offsets.back() - band.offsets.front();
  for (std::size_t j = 0; j < y.size(); ++j) band.rise[j] = band.offsets[j] / length + 0.5;
  const double least_area = std::abs((last - first) * length) / 4;
  std::vector<double> passed(y.size());
  for (int round = 0; round < shirley_rounds; ++round) {
    double area = 0;
    for (std::size_t j = 0; j < y.size(); ++j) {
      const double own = band.widths[j] * (y[j] - first - (last - first) * band.rise[j]);
      passed[j] = area + own / 2;
      area += own;
    }
    if (!(std::abs(area) > least_area)) return;
    for (std::size_t j = 0; j < y.size(); ++j)
      band.rise[j] = std::clamp(passed[j] / area, 0.0, 1.0);
  }
}

void BandSums::measure(std::span<const double> spectrum, std::span<double> values) {
  for (std::size_t b = 0; b < bands_.size() && changes_with_spectrum(); ++b) {
    fit_step(bands_[b], spectrum.subspan(bands_[b].points.first, bands_[b].points.count));
    set_weights(b);
  }
  for (std::size_t f = 0; f < count(); ++f)
    values[f] =
        dot(sums_[f].weights.data(), &spectrum[sums_[f].points.first], sums_[f].points.count);
}

void BandSums::raw_covariance(std::span<const double> deviations,
                              std::span<const double> correlations, std::span<double> covariance) {
  const std::size_t lags = correlations.size();
  for (std::size_t f = 0; f < count(); ++f) {
    const auto [first, size] = sums_[f].points;
    // The covariance of this sum with each point near it.
    const std::size_t low = first - std::min(first, lags);
    const std::size_t high = std::min(first + size + lags, spread_.size());
    std::fill(&spread_[low], spread_.data() + high, 0);
    for (std::size_t j = first; j < first + size; ++j) {
      const double own = sums_[f].weights[j - first] * deviations[j];
      spread_[j] += own;
      for (std::size_t k = 1; k <= lags; ++k) {
        if (j >= k) spread_[j - k] += own * correlations[k - 1];
        if (j + k < high) spread_[j + k] += own * correlations[k - 1];
      }
    }
    for (std::size_t j = low; j < high; ++j) spread_[j] *= deviations[j];
    for (std::size_t h = 0; h <= f; ++h) {
      const Chunk other = sums_[h].points;
      const std::size_t from = std::max(low, other.first);
      const std::size_t to = std::min(high, other.first + other.count);
      covariance[f * count() + h] = covariance[h * count() + f] =
          from < to ? dot(&spread_[from], &sums_[h].weights[from - other.first], to - from) : 0;
    }
  }
}

}  // namespace entrospec::measure
