// From the residual of the pixels in and around a patch, to what goes back.
#pragma once

#include <cmath>
#include <numeric>
#include <utility>

#include "noise/sample.hpp"
#include "pool/apply/patch_file.hpp"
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
  for (long y = near.top; y < near.bottom; ++y) {
    for (long x = near.left; x + 1 < near.right; ++x) {
      const long start = pixels.start_at(x, y);
      for (long j = start, k = start + pixels.points; j + 1 < start + pixels.points;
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
inline void shrink_detail(RestoredPatch& patch, Chunk band, double widening) {
  const std::vector<double> whole = patch.spectrum;
  const double noise = std::reduce(patch.variances.begin(), patch.variances.end());
  std::vector<double> finer = whole;
  for (int width = 3, last = 1; width <= static_cast<int>(band.count);
       last = std::exchange(width, 2 * width + 1)) {
    const std::vector<double> coarser = running_mean(whole, width / 2);
    double power = 0;
    for (std::size_t j = 0; j < whole.size(); ++j) power += std::pow(finer[j] - coarser[j], 2);
    const double share =
        std::fmin((last > 1 ? widening : 1) * noise * (1.0 / last - 1.0 / width) / power, 1);
    for (std::size_t j = 0; j < whole.size(); ++j)
      patch.spectrum[j] -= share * (finer[j] - coarser[j]);
    finer = coarser;
  }
  const auto before = std::span(whole).subspan(band.first - patch.window.first, band.count);
  const auto after = std::span(patch.spectrum).subspan(band.first - patch.window.first, band.count);
  const double lost =
      std::reduce(before.begin(), before.end()) - std::reduce(after.begin(), after.end());
  for (double& value : after) value += lost / static_cast<double>(band.count);
}

/// The box's mean residual near the band. Its pixels get their own amounts of that, as far as
/// they differ by more than noise, so a patch need not be a rectangle.
template <class Real>
RestoredPatch fit_patch(const ResidualSums<Real>& pixels, const PatchSum& found,
                        const SumNoise& sum_noise) {
  const Chunk window = pixels.window;
  const Box& box = found.box;
  RestoredPatch patch{box,
                      box,
                      std::vector<double>(box.pixels()),
                      window,
                      std::vector<double>(window.count),
                      std::vector<double>(window.count),
                      static_cast<int>(found.band.first + found.band.count / 2)};
  const auto for_each_pixel = [&](auto use) {
    for (long y = box.top; y < box.bottom; ++y) {
      for (long x = box.left; x < box.right; ++x) {
        const long start = pixels.start_at(x, y);
        if (pixels.variances[start] > 0)
          use(patch.amounts[box.place_of(x, y)], &pixels.sums[start], &pixels.variances[start]);
      }
    }
  };
  double count = 0;
  for_each_pixel([&](double& /*amount*/, const Real* sums, const Real* variances) {
    ++count;
    for (std::size_t j = 0; j < window.count; ++j) {
      patch.spectrum[j] += sums[j];
      patch.variances[j] += variances[j];
    }
  });
  // A line has wings beyond the band in which it stands out best.
  const double half_width = static_cast<double>(found.band.count) / 2;
  for (std::size_t j = 0; j < window.count; ++j) {
    const double distance = std::abs(static_cast<double>(window.first + j) + 0.5 -
                                     static_cast<double>(found.band.first) - half_width);
    const double taper =
        std::clamp((3 * half_width + 1.5 - distance) / (half_width + 1), 0.0, 1.0) / count;
    patch.spectrum[j] *= taper;
    patch.variances[j] *= taper * taper * sum_noise.widening(box, 1);
  }
  shrink_detail(patch, found.band, sum_noise.model.widening);
  const double norm =
      std::inner_product(patch.spectrum.begin(), patch.spectrum.end(), patch.spectrum.begin(), 0.0);
  double mean = 0;
  double squares = 0;
  std::vector<double> noise;
  for_each_pixel([&](double& amount, const Real* sums, const Real* variances) {
    double& own = noise.emplace_back();
    for (std::size_t j = 0; j < window.count; ++j) {
      const double weight = patch.spectrum[j] / norm;
      amount += sums[j] * weight;
      own += variances[j] * weight * weight * sum_noise.model.widening;
    }
    mean += amount / count;
    squares += amount * amount / count;
  });
  // However alike the amounts are, a dark pixel beside bright ones must not get theirs.
  const double mean_noise = std::reduce(noise.begin(), noise.end()) / count;
  const double spread =
      std::fmax(squares - mean * mean - mean_noise * (1 + std::sqrt(8 / count)), mean_noise / 50);
  auto own = noise.begin();
  for_each_pixel([&](double& amount, const Real*, const Real*) {
    amount = 1 + spread / (spread + *own++) * (amount - mean);
  });
  return patch;
}

}  // namespace entrospec
