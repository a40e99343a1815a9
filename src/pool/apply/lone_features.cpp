#include "pool/apply/lone_features.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace entrospec {
namespace {

/// The filter keeps a feature that is as wide as this.
constexpr std::size_t broad_points = 32;
/// A shorter spectrum cannot show that it is noisier than the map.
constexpr std::size_t points_to_show_own_noise = 64;
constexpr int most_features = 16;
/// Of the peak that makes a pixel unusual.
constexpr double least_feature_share = 0.8;

/// The stretch whose sum is the most standard deviations from 0, and how many.
std::pair<Chunk, double> loudest_stretch(const std::vector<double>& excess,
                                         const std::vector<double>& noise, double widening) {
  std::pair<Chunk, double> best{};
  for (std::size_t width = 1; width <= broad_points; width *= 2) {
    double sum = 0;
    double variance = 0;
    for (std::size_t j = 0; j < excess.size(); ++j) {
      sum += excess[j] - (j >= width ? excess[j - width] : 0);
      variance += noise[j] * noise[j] - (j >= width ? noise[j - width] * noise[j - width] : 0);
      const double size = std::abs(sum) / std::sqrt(variance * (width > 1 ? widening : 1));
      if (j + 1 >= width && size > best.second) best = {{j + 1 - width, width}, size};
    }
  }
  return best;
}

}  // namespace

double LoneFeatures::share_to_remove(std::span<const double> removed) const {
  double overlap = 0;
  double power = 1e-300;
  for (std::size_t j = 0; j < removed.size(); ++j) {
    overlap += removed[j] * unexplained[j] / (noise[j] * noise[j]);
    power += removed[j] * removed[j] / (noise[j] * noise[j]);
  }
  // Removing all of it does harm from a half down. The scores have taken up some of the noise.
  const double share = std::clamp(1.5 * overlap / power, 0.0, 1.0);
  if (removed.size() >= points_to_show_own_noise) return share;
  return std::min(share, 2 * static_cast<double>(removed.size()) / power);
}

LoneFeatures find_lone_features(const PoolModel& model, std::span<const double> y,
                                std::span<const double> scores) {
  const Factors& factors = model.factors;
  const std::vector<double>& slopes = model.pixels.noise_slope;
  LoneFeatures found{{}, std::vector<double>(y.size()), {}};
  std::vector<double> excess(y.size());
  for (std::size_t j = 0; j < y.size(); ++j) {
    double fit = 0;
    for (std::size_t k = 0; k < scores.size(); ++k)
      fit += scores[k] * factors.fit[(k + 1) * y.size() + j];
    excess[j] = y[j] - factors.offset[j] - fit;
    const double level = (fit + std::max(excess[j], 0.0) / 3) * factors.inverse_noise[j];
    found.noise[j] = std::sqrt(std::max(1 + slopes[j] * level, kernels::least_variance_share)) /
                     factors.inverse_noise[j];
  }
  found.unexplained = excess;
  for (int round = 0; round < most_features; ++round) {
    const auto [core, size] = loudest_stretch(excess, found.noise, model.pixels.widening);
    if (size < least_feature_share * model.unusual_peak) break;
    if (core.count == broad_points) {
      const std::span broad = std::span(excess).subspan(core.first, core.count);
      const double mean = std::reduce(broad.begin(), broad.end()) / broad_points;
      for (double& value : broad) value -= mean;
      continue;
    }
    const std::size_t wing = core.count / 2 + 1;
    const std::size_t first = core.first - std::min(core.first, wing);
    found.stretches.push_back({first, std::min(core.first + core.count + wing, y.size()) - first});
    std::fill_n(&excess[first], found.stretches.back().count, 0);
  }
  return found;
}

}  // namespace entrospec
