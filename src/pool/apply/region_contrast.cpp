#include "pool/apply/region_contrast.hpp"

#include <cmath>

namespace entrospec {
namespace {

using kernels::Scores;

/// An octave's power must exceed the noise's by so many standard deviations.
constexpr double chance_deviations = 2;
/// All that is left of the taken after so many blurs goes back, which costs a hundredth of the
/// noise variance, and gains more. Noise that pixels share takes up to two more for that cost.
constexpr int sure_blurs = 3, most_blurs = 5;
/// Short spectra have too few points for the guard's bands to find a faint island. So a score goes
/// back whole where that blur stands out by the second of these deviations, and begins to at the
/// first.
constexpr float island_begins = 2, island_is_sure = 3.5;
/// It does so too on a faint edge: where the estimate changes over four pixels by between twice the
/// first of these and the second, in units of one pixel's noise. The patch step follows a stronger
/// edge. They were set on islands planted in a measured ellipsometry map.
constexpr float edge_begins = 0.3F, edge_is_plain = 1.5F;
/// The variance of a blur's noise, over its covariance with the pixel's own: (2/3)^2 for a
/// triangle.
constexpr double blurred_variance_share = 4.0 / 9;

/// Mirrored at the ends.
long inside(long i, long size) {
  i = (i % (2 * size) + 2 * size) % (2 * size);
  return i < size ? i : 2 * size - 1 - i;
}

/// By the taps 1/4, 1/2 and 1/4, so far apart, in both directions.
void blur(const Box& box, long step, const std::vector<float>& from, std::vector<float>& to) {
  const long width = box.width();
  std::vector<float> half(width + 2 * step);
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
  // The blurs add up to a triangle.
  const double reach = std::ldexp(1, blurs);
  double share = 0;
  for (long distance = -2; distance <= 2; ++distance)
    share += correlation_at(correlations, distance) *
             std::max(reach - static_cast<double>(std::abs(distance)), 0.0) / (reach * reach);
  // Near the ends, the mirror adds to it.
  return size == 1 ? 1 : std::min(share * (1 + reach / (3.0 * static_cast<double>(size))), 1.0);
}

/// The share of a pixel's noise that is in its blur by so many octaves.
double from_octave(const Sharing& noise, const Box& box, int octave) {
  return own_share(noise.along, octave, box.width()) *
         own_share(noise.across, octave, box.height());
}

template <class Real>
int blurs_before_sure(const HeldScores<Real>& scores) {
  // Short spectra find their islands in that blur.
  if (scores.model.is_short()) return sure_blurs;
  constexpr double cost_margin = 1.25;
  const double most_cost = cost_margin * from_octave({}, scores.box, sure_blurs);
  int blurs = sure_blurs;
  while (blurs < most_blurs &&
         from_octave(scores.model.pixels.sharing, scores.box, blurs) > most_cost)
    ++blurs;
  return blurs;
}

/// What was taken from one score's image, in units of each pixel's noise.
template <class Real>
class TakenImage {
 public:
  TakenImage(HeldScores<Real>& scores, int score) : scores_(scores), score_(score) {
    for (long i = 0; i < pixels_; ++i) {
      const kernels::Planes<Real> pixel = scores[i];
      if (!is_usual(scores.model, pixel)) continue;
      const Real noise = pixel(Scores::noise, score);
      deviations_[i] = static_cast<float>(std::sqrt(noise));
      taken_[i] =
          static_cast<float>(pixel(Scores::measured, score) - pixel(Scores::estimate, score)) /
          deviations_[i];
      // By Tweedie's formula, the estimate's variance is also the share of the noise that it kept.
      noise_taken_ += std::max<double>(1 - pixel(Scores::variance, score) / noise, 0);
      ++count_;
    }
  }

  /// Adds this score's shares to `shares_left`.
  void restore(SharesLeft& shares_left) {
    weigh_octaves();
    const std::vector<float> islands =
        scores_.model.is_short() ? find_islands() : std::vector<float>(pixels_);
    for (long i = 0; i < pixels_; ++i) {
      scores_[i](Scores::estimate, score_) +=
          std::lerp(restored_[i], taken_[i], islands[i]) * deviations_[i];
      scores_[i](Scores::variance, score_) +=
          static_cast<Real>(std::lerp(noise_restored_, 1.0, islands[i] * islands[i]) *
                            share_taken()) *
          deviations_[i] * deviations_[i];
    }
    double left = 0;
    double noise = count_ * from_octave(sharing_, box_, blurs_);
    for (int octave = blurs_ - 1; octave >= 0; --octave) {
      left += power_left_.at(octave);
      noise += count_ * in_octave(sharing_, octave);
      if (octave < std::ssize(shares_left))
        shares_left.at(octave).push_back(std::fmin(left / noise, 1));
    }
  }

 private:
  [[nodiscard]] double in_octave(const Sharing& noise, int octave) const {
    return from_octave(noise, box_, octave) - from_octave(noise, box_, octave + 1);
  }
  [[nodiscard]] double share_taken() const { return noise_taken_ / std::max(count_, 1.0); }

  /// Each octave goes back as far as it exceeds the noise.
  void weigh_octaves() {
    std::vector<float> finer = taken_;
    std::vector<float> coarser(pixels_);
    for (int octave = 0; octave < blurs_; ++octave, finer.swap(coarser)) {
      blur(box_, 1L << octave, finer, coarser);
      float power = 0;
#pragma omp simd reduction(+ : power)
      for (long i = 0; i < pixels_; ++i) power += taken_[i] * (finer[i] - coarser[i]);
      const double terms = std::max(2 * count_ * in_octave({}, octave), 1.0);
      const double by_chance = noise_taken_ * in_octave(sharing_, octave) *
                               (1 + chance_deviations * std::sqrt(2 / terms));
      const float gain = power > by_chance ? static_cast<float>(1 - by_chance / power) : 0;
      noise_restored_ += gain * gain * in_octave(sharing_, octave) * blurred_variance_share;
      power_left_.at(octave) = power * (1 - gain) * (1 - gain);
#pragma omp simd
      for (long i = 0; i < pixels_; ++i) restored_[i] += gain * (finer[i] - coarser[i]);
    }
    widest_ = std::move(finer);
    noise_restored_ += from_octave(sharing_, box_, blurs_) * blurred_variance_share;
    std::ranges::transform(restored_, widest_, restored_.begin(), std::plus());
  }

  /// From 0 to 1, for each pixel.
  [[nodiscard]] std::vector<float> find_islands() const {
    std::vector<float> image(pixels_);
    std::vector<float> found(pixels_);
    for (long i = 0; i < pixels_; ++i)
      image[i] = deviations_[i] > 0 ? static_cast<float>(scores_[i](Scores::estimate, score_)) : 0;
    blur(box_, 1, image, found);
    blur(box_, 2, found, image);
    const long width = box_.width();
    const auto at = [&](long x, long y) {
      return image[inside(y, box_.height()) * width + inside(x, width)];
    };
    const auto noise = static_cast<float>(
        std::sqrt(share_taken() * blurred_variance_share * from_octave(sharing_, box_, blurs_)) +
        1e-6);
    for (long i = 0; i < pixels_; ++i) {
      const long x = i % width;
      const long y = i / width;
      const float step = std::hypot(at(x + 2, y) - at(x - 2, y), at(x, y + 2) - at(x, y - 2));
      const float island =
          (std::abs(widest_[i]) / noise - island_begins) / (island_is_sure - island_begins);
      const float contrast = deviations_[i] > 0 ? step / deviations_[i] : 0;
      const float edge = std::min(contrast / edge_begins - 1, 2 - contrast / edge_is_plain);
      found[i] = std::clamp(std::max(island, edge), 0.0F, 1.0F);
    }
    return found;
  }

  HeldScores<Real>& scores_;
  int score_;
  Box box_ = scores_.box;
  long pixels_ = box_.pixels();
  const Sharing& sharing_ = scores_.model.pixels.sharing;
  std::vector<float> taken_ = std::vector<float>(pixels_), deviations_ = taken_, restored_ = taken_;
  std::vector<float> widest_;
  double noise_taken_ = 0, count_ = 0, noise_restored_ = 0;
  int blurs_ = blurs_before_sure(scores_);
  std::vector<double> power_left_ = std::vector<double>(blurs_);
};

}  // namespace

template <class Real>
SharesLeft restore_region_contrast(HeldScores<Real>& scores) {
  SharesLeft shares_left;
  for (int k = 0; k < static_cast<int>(scores.model.rank); ++k)
    TakenImage(scores, k).restore(shares_left);
  return shares_left;
}

template SharesLeft restore_region_contrast(HeldScores<float>&);
template SharesLeft restore_region_contrast(HeldScores<double>&);

}  // namespace entrospec
