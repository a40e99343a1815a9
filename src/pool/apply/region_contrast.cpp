#include "pool/apply/region_contrast.hpp"

#include <cmath>

namespace entrospec {
namespace {

using kernels::Scores;

/// The last has all that is wider than about 30 pixels.
constexpr int octaves = 6;
/// An octave's power must exceed the noise's by so many standard deviations.
constexpr double chance_deviations = 2;
/// Short spectra have too few points for the guard's bands to find a faint island. So all that is
/// left of the taken after three blurs goes back, which costs a hundredth of the noise variance.
/// Where that stands out by the first of these deviations, the finer octaves begin to go back too.
constexpr int island_blurs = 3;
constexpr float island_begins = 2;
constexpr float island_is_sure = 3.5;
/// The variance of a blur's noise, over its covariance with the pixel's own: (2/3)^2 for a
/// triangle.
constexpr double blurred_variance_share = 4.0 / 9;

/// Mirrored at the ends.
long inside(long i, long size) {
  i = (i % (2 * size) + 2 * size) % (2 * size);
  return i < size ? i : 2 * size - 1 - i;
}

/// By the taps 1/4, 1/2 and 1/4, so far apart, in both directions.
void blur(const Box& box, long step, const std::vector<float>& from, std::vector<float>& half,
          std::vector<float>& to) {
  const long width = box.width();
  for (long y = 0; y < box.height(); ++y) {
    const float* const above = &from[inside(y - step, box.height()) * width];
    const float* const below = &from[inside(y + step, box.height()) * width];
    const float* const own = &from[y * width];
    float* const line = &half[step];
#pragma omp simd
    for (long x = 0; x < width; ++x) line[x] = (above[x] + below[x]) / 4 + own[x] / 2;
    for (long x = 1; x <= step; ++x) {
      line[-x] = line[inside(-x, width)];
      line[width - 1 + x] = line[inside(width - 1 + x, width)];
    }
    float* const result = &to[y * width];
#pragma omp simd
    for (long x = 0; x < width; ++x)
      result[x] = (line[x - step] + line[x + step]) / 4 + line[x] / 2;
  }
}

/// The covariance of a pixel's unit noise with its own blur by so many octaves, along one side.
double own_share(const std::array<double, 2>& correlations, int blurs, long size) {
  if (blurs == octaves) return 0;
  // The blurs add up to a triangle.
  const double reach = std::ldexp(1, blurs);
  double share = 0;
  for (long distance = -2; distance <= 2; ++distance)
    share += correlation_at(correlations, distance) *
             std::max(reach - static_cast<double>(std::abs(distance)), 0.0) / (reach * reach);
  // Near the ends, the mirror adds to it.
  return size == 1 ? 1 : std::min(share * (1 + reach / (3.0 * static_cast<double>(size))), 1.0);
}

}  // namespace

template <class Real>
SharesLeft restore_region_contrast(HeldScores<Real>& scores) {
  const Box& box = scores.box;
  const long pixels = box.pixels();
  const Sharing& sharing = scores.model.pixels.sharing;
  const auto from_octave = [&](const Sharing& noise, int octave) {
    return own_share(noise.along, octave, box.width()) *
           own_share(noise.across, octave, box.height());
  };
  const auto in_octave = [&](const Sharing& noise, int octave) {
    return from_octave(noise, octave) - from_octave(noise, octave + 1);
  };
  SharesLeft shares_left;
  std::vector<float> taken(pixels);
  std::vector<float> deviations(pixels);
  std::vector<float> coarser(pixels);
  std::vector<float> half(box.width() + (2 << octaves));
  for (int k = 0; k < static_cast<int>(scores.model.rank); ++k) {
    double noise_taken = 0;
    double count = 0;
    for (long i = 0; i < pixels; ++i) {
      const kernels::Planes<Real> pixel = scores[i];
      taken[i] = deviations[i] = 0;
      if (!is_usual(scores.model, pixel)) continue;
      const Real noise = pixel(Scores::noise, k);
      deviations[i] = static_cast<float>(std::sqrt(noise));
      taken[i] = static_cast<float>(pixel(Scores::measured, k) - pixel(Scores::estimate, k)) /
                 deviations[i];
      // By Tweedie's formula, the estimate's variance is also the share of the noise that it kept.
      noise_taken += std::max<double>(1 - pixel(Scores::variance, k) / noise, 0);
      ++count;
    }
    std::vector<float> finer = taken;
    std::vector<float> restored(pixels);
    std::array<double, octaves> power_left{};
    double noise_restored = 0;
    std::vector<float> blurred;
    for (int octave = 0; octave < octaves; ++octave, finer.swap(coarser)) {
      if (octave + 1 < octaves) {
        blur(box, 1L << octave, finer, half, coarser);
      } else {
        std::ranges::fill(coarser, 0);
      }
      float power = 0;
#pragma omp simd reduction(+ : power)
      for (long i = 0; i < pixels; ++i) power += taken[i] * (finer[i] - coarser[i]);
      const double terms = std::max(2 * count * in_octave({}, octave), 1.0);
      const double by_chance =
          noise_taken * in_octave(sharing, octave) * (1 + chance_deviations * std::sqrt(2 / terms));
      // Single pixels are the kinds' own business.
      float gain = octave > 0 && power > by_chance ? static_cast<float>(1 - by_chance / power) : 0;
      if (octave == island_blurs && is_short(scores.map.points)) blurred = finer;
      if (!blurred.empty()) gain = 1;
      noise_restored += gain * gain * in_octave(sharing, octave) * blurred_variance_share;
      power_left.at(octave) = power * (1 - gain) * (1 - gain);
#pragma omp simd
      for (long i = 0; i < pixels; ++i) restored[i] += gain * (finer[i] - coarser[i]);
    }
    const double share_taken = noise_taken / std::max(count, 1.0);
    const auto blurred_noise = static_cast<float>(
        std::sqrt(share_taken * blurred_variance_share * from_octave(sharing, island_blurs)) +
        1e-6);
    for (long i = 0; i < pixels; ++i) {
      const float island = blurred.empty()
                               ? 0
                               : std::clamp((std::abs(blurred[i]) / blurred_noise - island_begins) /
                                                (island_is_sure - island_begins),
                                            0.0F, 1.0F);
      scores[i](Scores::estimate, k) += std::lerp(restored[i], taken[i], island) * deviations[i];
      scores[i](Scores::variance, k) +=
          static_cast<Real>(std::lerp(noise_restored, 1.0, island * island) * share_taken) *
          deviations[i] * deviations[i];
    }
    double left = 0;
    double noise = 0;
    for (int octave = octaves - 1; octave >= 0; --octave) {
      left += power_left.at(octave);
      noise += count * in_octave(sharing, octave);
      if (octave < std::ssize(shares_left))
        shares_left.at(octave).push_back(std::fmin(left / noise, 1));
    }
  }
  return shares_left;
}

template SharesLeft restore_region_contrast(HeldScores<float>&);
template SharesLeft restore_region_contrast(HeldScores<double>&);

}  // namespace entrospec
