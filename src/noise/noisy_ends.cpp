#include "noise/noisy_ends.hpp"

#include <algorithm>
#include <cmath>

namespace entrospec {
namespace {

constexpr int outer_points = 6;
constexpr int inner_first = 12;
constexpr int inner_end = 44;
constexpr int spectra_for_an_end = 4;
constexpr double most_end_excess = 4;

/// Steps are counted inwards from that end.
struct SpectrumEnd {
  int origin, direction;
  [[nodiscard]] int point(int step) const { return origin + direction * step; }
};

/// Each spectrum's outermost fourth differences, in units of those further in.
std::vector<std::array<double, outer_points>> outer_differences(
    const NoiseSample& sample, const std::vector<double>& deviations, SpectrumEnd end) {
  std::vector<std::array<double, outer_points>> all;
  for (std::ptrdiff_t spectrum = 0; spectrum < sample.spectra; ++spectrum) {
    const auto difference = [&](int step) {
      const double* const y = &sample.values[spectrum * sample.points + end.point(step)];
      return (y[-2] + y[2] - 4 * (y[-1] + y[1]) + 6 * y[0]) / deviations[end.point(step)];
    };
    double inner = 0;
    for (int step = inner_first; step < inner_end; ++step) inner += std::pow(difference(step), 2);
    if (inner == 0) continue;
    auto& own = all.emplace_back();
    for (int k = 0; k < outer_points; ++k)
      own[k] = difference(k + 2) / std::sqrt(inner / (inner_end - inner_first));
  }
  return all;
}

/// How many times its deviations' variance the noise at that end has; 1 unless the sample insists.
double excess_at(const NoiseSample& sample, const std::vector<double>& deviations,
                 SpectrumEnd end) {
  const auto all = outer_differences(sample, deviations, end);
  if (all.size() < spectra_for_an_end) return 1;
  const auto count = static_cast<double>(all.size());
  std::vector<double> powers(all.size());
  double shared = 0;
  for (int k = 0; k < outer_points; ++k) {
    double mean = 0;
    for (const auto& own : all) mean += own[k] / count;
    shared += mean * mean / outer_points;
    for (std::size_t i = 0; i < all.size(); ++i)
      powers[i] += std::pow(all[i][k] - mean, 2) / outer_points * count / (count - 1);
  }
  // The median, so that a line in a few spectra does not count. What they share is signal.
  const double excess = median_of(powers);
  const bool insists = excess > 1 + 1.5 / std::sqrt(count) && shared < excess;
  return insists ? std::min(excess, most_end_excess) : 1;
}

}  // namespace

void raise_noisy_ends(const NoiseSample& sample, std::vector<double>& deviations) {
  if (sample.points < 2 * inner_end) return;
  for (const SpectrumEnd end : {SpectrumEnd{0, 1}, SpectrumEnd{sample.points - 1, -1}}) {
    if (deviations[end.point(0)] < 1.1 * deviations[end.point(inner_end)]) continue;
    const double excess = excess_at(sample, deviations, end);
    for (int step = 0; step < inner_first; ++step) {
      const double share = std::min(1.0, 1.0 * (inner_first - step) / (inner_first - outer_points));
      deviations[end.point(step)] *= std::pow(excess, share / 2);
    }
  }
}

}  // namespace entrospec
