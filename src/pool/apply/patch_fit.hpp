// From the residual of the pixels in and around a patch, to what goes back.
#pragma once

#include <cmath>
#include <numeric>
#include <utility>

#include "noise/sample.hpp"
#include "pool/apply/islands.hpp"
#include "pool/apply/patch_file.hpp"
#include "pool/apply/patch_shape.hpp"
#include "pool/apply/residual.hpp"
#include "pool/apply/sum_noise.hpp"

namespace entrospec {

/// Where the pixels are noisier than the model, by their differences from each other; else 1.
template <class Real>
double excess_noise(const ResidualSums<Real>& pixels, const Box& box) {
  const Box near = box.grown(1, 0).within(pixels.box);
  double squares = 0;
  double variance = 0;
  double count = 0;
  for (std::ptrdiff_t y = near.top; y < near.bottom; ++y) {
    for (std::ptrdiff_t x = near.left; x + 1 < near.right; ++x) {
      const std::ptrdiff_t start = pixels.start_at(x, y);
      for (std::ptrdiff_t j = start, k = start + pixels.points; j + 1 < start + pixels.points;
           ++j, ++k, ++count) {
        squares +=
            std::pow(pixels.sums[j + 1] - pixels.sums[j] - pixels.sums[k + 1] + pixels.sums[k], 2);
        variance += 2 * (pixels.variances[j] + pixels.variances[k]);
      }
    }
  }
  return std::fmax(squares / variance - 6 / std::sqrt(count), 1);
}

/// A wide band would bring back the noise of all its points. So each octave of detail that is
/// finer than the `band` stays only as far as it exceeds that noise. The band's sum is kept.
/// Returns the share of the noise that is left.
inline double shrink_detail(RestoredPatch& patch, Chunk band, double widening) {
  const std::vector<double> whole = patch.spectrum;
  const double noise = std::reduce(patch.variances.begin(), patch.variances.end());
  std::vector<double> finer = whole;
  double kept = 1;
  for (int width = 3, last = 1; width <= static_cast<int>(band.count);
       last = std::exchange(width, 2 * width + 1)) {
    const std::vector<double> coarser = running_mean(whole, width / 2);
    double power = 0;
    for (std::size_t j = 0; j < whole.size(); ++j) power += std::pow(finer[j] - coarser[j], 2);
    const double share =
        std::fmin((last > 1 ? widening : 1) * noise * (1.0 / last - 1.0 / width) / power, 1);
    for (std::size_t j = 0; j < whole.size(); ++j)
      patch.spectrum[j] -= share * (finer[j] - coarser[j]);
    kept -= share * (1.0 / last - 1.0 / width);
    finer = coarser;
  }
  const auto before = std::span(whole).subspan(band.first - patch.window.first, band.count);
  const auto after = std::span(patch.spectrum).subspan(band.first - patch.window.first, band.count);
  const double lost =
      std::reduce(before.begin(), before.end()) - std::reduce(after.begin(), after.end());
  for (double& value : after) value += lost / static_cast<double>(band.count);
  return kept;
}

/// With the mean residual of the pixels in `box` for its spectrum, and no amounts yet.
template <class Real>
RestoredPatch mean_residual(const ResidualSums<Real>& pixels, const Box& box,
                            const SumNoise& noise) {
  const std::vector<double> blank(pixels.window.count);
  RestoredPatch patch{pixels.box, pixels.box, {}, pixels.window, blank, blank, 0};
  double count = 1e-300;
  for (std::ptrdiff_t y = box.top; y < box.bottom; ++y) {
    for (std::ptrdiff_t x = box.left; x < box.right; ++x) {
      const std::ptrdiff_t start = pixels.start_at(x, y);
      count += pixels.variances[start] > 0 ? 1 : 0;
      for (std::ptrdiff_t j = 0; j < pixels.points; ++j) {
        patch.spectrum[j] += pixels.sums[start + j];
        patch.variances[j] += pixels.variances[start + j];
      }
    }
  }
  for (double& value : patch.spectrum) value /= count;
  for (double& variance : patch.variances) variance *= noise.widening(box, 1) / (count * count);
  return patch;
}

/// Gives the pixels in and around `core` their amounts of the patch's spectrum.
template <class Real>
void fit_amounts(const ResidualSums<Real>& pixels, const Box& core, const SumNoise& noise,
                 RestoredPatch& patch) {
  const double norm = std::inner_product(patch.spectrum.begin(), patch.spectrum.end(),
                                         patch.spectrum.begin(), 1e-300);
  MeasuredAmounts measured{pixels.box};
  for (std::ptrdiff_t i = 0; i < pixels.box.pixels(); ++i) {
    double variance = 0;
    for (std::ptrdiff_t j = 0; j < pixels.points; ++j) {
      const double weight = patch.spectrum[j] / norm;
      measured.values[i] += pixels.sums[i * pixels.points + j] * weight;
      variance += pixels.variances[i * pixels.points + j] * weight * weight;
    }
    measured.weights[i] = variance > 0 ? 1 / (variance * noise.model.widening) : 0;
  }
  patch.amounts = shape_of(measured, core);
}

/// Outside a patch's band, its residual must have so many times the power of the noise.
inline constexpr double rest_caution = 2;

/// The box's mean residual near the band.
template <class Real>
RestoredPatch fit_patch(const ResidualSums<Real>& pixels, const PatchSum& found,
                        const SumNoise& noise) {
  RestoredPatch patch = mean_residual(pixels, found.box, noise);
  patch.point = static_cast<int>(found.band.first + found.band.count / 2);
  RestoredPatch rest = patch;
  // A line has wings beyond the band in which it stands out best.
  const double half_width = static_cast<double>(found.band.count) / 2;
  for (std::size_t j = 0; j < patch.window.count; ++j) {
    const double distance = std::abs(static_cast<double>(patch.window.first + j) + 0.5 -
                                     static_cast<double>(found.band.first) - half_width);
    const double taper = std::clamp((3 * half_width + 1.5 - distance) / (half_width + 1), 0.0, 1.0);
    patch.spectrum[j] *= taper;
    patch.variances[j] *= taper * taper;
    rest.spectrum[j] *= 1 - taper;
    rest.variances[j] *= (1 - taper) * (1 - taper);
  }
  shrink_detail(patch, found.band, noise.model.widening);
  // A broad feature goes on beyond that, but nothing has yet shown it there.
  const double kept = shrink_detail(rest, rest.window, noise.model.widening);
  const double by_chance =
      kept * noise.model.widening * std::reduce(rest.variances.begin(), rest.variances.end());
  const double share =
      std::fmax(1 - rest_caution * by_chance /
                        std::inner_product(rest.spectrum.begin(), rest.spectrum.end(),
                                           rest.spectrum.begin(), 0.0),
                0);
  for (std::size_t j = 0; j < patch.window.count; ++j) {
    patch.spectrum[j] += share * rest.spectrum[j];
    patch.variances[j] += kept * rest.variances[j];
  }
  fit_amounts(pixels, found.box, noise, patch);
  return patch;
}

/// The box's mean residual along the island's direction, and what stands out of the
/// rest.
template <class Real>
RestoredPatch fit_island(const ResidualSums<Real>& pixels, const Island& island,
                         const SumNoise& noise) {
  const auto& [box, is_faded, direction, point] = island;
  RestoredPatch patch = mean_residual(pixels, box, noise);
  const double along =
      std::inner_product(direction.begin(), direction.end(), patch.spectrum.begin(), 0.0);
  for (std::size_t j = 0; j < direction.size(); ++j) patch.spectrum[j] -= along * direction[j];
  const double kept = shrink_detail(patch, patch.window, noise.model.widening);
  for (std::size_t j = 0; j < direction.size(); ++j) {
    patch.spectrum[j] += along * direction[j];
    patch.variances[j] *= std::min(kept + direction[j] * direction[j], 1.0);
  }
  patch.point = point;
  fit_amounts(pixels, box, noise, patch);
  return patch;
}

}  // namespace entrospec
