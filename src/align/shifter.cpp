#include "align/shifter.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

#include "align/resampling.hpp"
#include "core/repair.hpp"
#include "noise/fit.hpp"
#include "noise/noise_source.hpp"
#include "simd/teams.hpp"

namespace entrospec {
namespace {

double mean_of(std::span<const double> values) {
  return std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
}

std::span<const double> outer_points(std::span<const double> row, std::size_t end) {
  const std::size_t count = std::max<std::size_t>(row.size() / 16, 3);
  return end == 0 ? row.first(count) : row.last(count);
}

}  // namespace

Shifter::Shifter(std::span<const double> sample, std::size_t points) {
  for (std::size_t end = 0; end < ends_.size() && !sample.empty(); ++end) {
    std::vector<double> means;
    std::vector<double> levels;
    double noise = 0;
    for (std::size_t first = 0; first < sample.size(); first += points) {
      const std::span outer = outer_points(sample.subspan(first, points), end);
      means.push_back(mean_of(sample.subspan(first, points)));
      levels.push_back(mean_of(outer));
      for (std::size_t j = 1; j < outer.size(); ++j)
        noise += std::pow(outer[j] - outer[j - 1], 2) /
                 static_cast<double>(2 * outer.size() * (outer.size() - 1));
    }
    const double mean = mean_of(means);
    const double level = mean_of(levels);
    std::array<double, 3> squares{1e-300, 0, 1e-300};
    for (std::size_t i = 0; i < means.size(); ++i) {
      const double a = means[i] - mean;
      const double b = levels[i] - level;
      squares = {squares[0] + a * a, squares[1] + a * b, squares[2] + b * b};
    }
    const double slope = squares[1] / squares[0];
    const double unexplained = squares[2] - slope * squares[1];
    ends_.at(end) = {level - slope * mean, slope, unexplained > noise ? 1 - noise / unexplained : 0,
                     level,
                     noise * static_cast<double>(outer_points(sample.first(points), end).size()) /
                         static_cast<double>(means.size())};
  }
}

template <class Beyond>
void Shifter::resample(std::span<const double> row, double shift, Beyond beyond,
                       std::span<double> aligned) const {
  const auto points = static_cast<std::ptrdiff_t>(row.size());
  const std::ptrdiff_t margin = (std::ssize(aligned) - points) / 2;
  const ShiftTaps taps(shift);
  const std::ptrdiff_t padding = margin + std::abs(taps.first) + taps.count;
  std::vector<double> padded(points + 2 * padding);
  const std::span own(&padded[padding], row.size());
  if (kernels::fill_gaps<simd::Alone<double>>(row.data(), static_cast<int>(points), own.data()) ==
      points) {
    std::ranges::fill(aligned, NAN);
    return;
  }
  const double mean = mean_of(own);
  for (std::size_t end = 0; end < ends_.size(); ++end) {
    const EndLevel& usual = ends_.at(end);
    const double level = std::lerp(usual.offset + usual.by_mean * mean,
                                   mean_of(outer_points(own, end)), usual.own_share);
    std::generate_n(&padded[end * (padding + points)], padding,
                    [&] { return beyond(usual, level); });
  }
  std::ranges::fill(aligned, 0);
  for (std::ptrdiff_t t = 0; t < taps.count; ++t) {
    const double* const from = own.data() - margin + taps.first + t;
    for (std::size_t j = 0; j < aligned.size(); ++j) aligned[j] += taps.weights[t] * from[j];
  }
}

void Shifter::take_out(std::span<const double> row, double shift, std::span<double> aligned) const {
  resample(
      row, shift, [](const EndLevel& /*end*/, double level) { return level; }, aligned);
}

void Shifter::take_out(std::span<const double> row, double shift, const NoiseModel& model,
                       std::size_t seed, std::span<double> aligned) const {
  NoiseSource noise(seed);
  const double step_share = 1 - neighbour_correlation(model) / 2;
  const auto noisy = [&](const EndLevel& end, double level) {
    const auto height = [&](double own) {
      return std::max(own - model.zero, model.least) + 1e-300;
    };
    const double growth = model.follows_level ? height(level) / height(end.level) : 1;
    return level + noise.normal() * std::sqrt(end.variance * growth / step_share);
  };
  resample(row, shift, noisy, aligned);
}

}  // namespace entrospec
