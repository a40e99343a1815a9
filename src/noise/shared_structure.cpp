#include "noise/shared_structure.hpp"

#include <algorithm>
#include <cmath>

#include "core/repair.hpp"
#include "noise/like_spectra.hpp"
#include "noise/limits.hpp"

namespace entrospec {
namespace {

/// The scatter between spectra is pooled over so many points to either side.
constexpr int scatter_reach = 16;
/// Giving structure back brings one point's worth of noise with it, so less than that does not pay.
constexpr double least_energy = 1;

/// The mean of so many squares that noise exceeds as seldom as `limits::shared_deviations`, where
/// their variance is known to so many degrees of `freedom` (Paulson's form of the F distribution).
double mean_square_limit(double terms, double freedom) {
  const double own = 2 / (9 * terms);
  const double theirs = 2 / (9 * freedom);
  const double square = limits::shared_deviations * limits::shared_deviations;
  const double a = (1 - theirs) * (1 - theirs) - square * theirs;
  const double b = (1 - own) * (1 - theirs);
  const double c = (1 - own) * (1 - own) - square * own;
  return a > 0 ? std::pow((b + std::sqrt(b * b - a * c)) / a, 3) : HUGE_VAL;
}

}  // namespace

std::vector<double> fit_shared_structure(const NoiseModel& model, const NoiseSample& sample,
                                         const FilteredSample& filtered) {
  const int points = sample.points;
  const std::vector<Outcome>& outcomes = filtered.outcomes;
  std::vector<double> mean(points);
  std::vector<double> scatter(points);
  double count = 0;
  for (const std::size_t row : sample.rows) {
    if (outcomes[row].status != Status::ok || !(outcomes[row].noise > 0)) continue;
    ++count;
    for (int j = 0; j < points; ++j) {
      const double removed = filtered.removed[row * points + j] / outcomes[row].noise;
      const double step = removed - mean[j];
      mean[j] += step / count;
      scatter[j] += step * (removed - mean[j]);
    }
  }
  if (count < least_like_spectra) return {};
  const std::vector<double> around = running_mean(scatter, scatter_reach);
  // In units of one spectrum's noise there, which may be far greater at a line than around it.
  std::vector<double> energy(points);
  for (int j = 0; j < points; ++j)
    energy[j] = mean[j] * mean[j] * (count - 1) / (std::max(around[j], scatter[j]) + 1e-30);

  const double widening = widening_of(model.correlations);
  std::vector<double> shared(points);
  for (const int reach : {0, 1, 4, 16, 64}) {
    const double width = std::min(2 * reach + 1, points);
    const double freedom =
        (count - 1) * std::min(std::max(reach, scatter_reach) * 2 + 1, points) / widening;
    const double limit =
        std::max(mean_square_limit(std::max(width / widening, 1.0), freedom) / count,
                 1 / count + least_energy / std::min<double>(width, kernels::cell_hop));
    const std::vector<double> found = running_mean(energy, reach);
    for (int j = 0; j < points; ++j) {
      if (!(found[j] > limit)) continue;
      for (int i = std::max(j - reach, 0); i <= std::min(j + reach, points - 1); ++i) {
        shared[i] = mean[i];
        // A line that is found must not make the whole of a wider stretch seem shared.
        energy[i] = std::min(energy[i], limit);
      }
    }
  }
  return std::ranges::count(shared, 0) < points ? shared : std::vector<double>{};
}

std::vector<double> fit_shared_heights(std::span<const double> rows, int points) {
  if (std::ssize(rows) < std::ptrdiff_t{2} * points) return {};
  std::vector<double> heights(points);
  for (int j = 0; j < points; ++j) {
    std::vector<double> all;
    for (std::size_t first = 0; first < rows.size(); first += points) {
      const double height = kernels::height_at(&rows[first], points, j);
      if (std::isfinite(height)) all.push_back(height);
    }
    if (all.size() < 2) continue;
    // What a quarter of the spectra have, and two at the least, in either direction.
    std::ranges::sort(all);
    const std::size_t rank = std::max<std::size_t>(all.size() / 4, 1);
    const double above = std::max(all[all.size() - 1 - rank], 0.0);
    const double below = std::min(all[rank], 0.0);
    heights[j] = above > -below ? above : below;
  }
  // Noise has such heights everywhere.
  std::vector<double> sizes(points);
  std::ranges::transform(heights, sizes.begin(), [](double height) { return std::abs(height); });
  const double usual = median_of(sizes);
  for (double& height : heights)
    height = std::abs(height) > limits::shared_deviations * usual ? height : 0;
  return heights;
}

bool looks_like_detector_pattern(const NoiseModel& model) {
  const std::vector<double>& shared = model.shared_structure;
  // A few lines fill a short spectrum.
  constexpr std::size_t least_points_of_a_pattern = 128;
  return shared.size() >= least_points_of_a_pattern &&
         2 * std::ranges::count(shared, 0) < std::ssize(shared);
}

}  // namespace entrospec
