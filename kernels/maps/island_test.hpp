// Whether a box of pixels is an island: it differs from a ring around it in the map's own
// components. One thread takes a box.
#pragma once

#include "maps/guarded_tile.hpp"

namespace entrospec::kernels {

/// Of the contrast against the ring, each side must show this share. An edge or a corner does not.
inline constexpr double least_side_share = 0.5;
/// A smaller loss, as a share of the contrast, is not worth a patch.
inline constexpr double least_island_loss = 0.05;
/// Of the contrast. One pixel that stands out has its own guard.
inline constexpr double most_share_of_a_pixel = 0.6;

/// The boxes of one size that are tried.
struct IslandBoxes {
  std::ptrdiff_t width, height;
  /// Holds their top left corners. Only those at multiples of `step` are tried.
  Box starts;
  std::ptrdiff_t step;
  /// The variance of their sums, over that for pixels that share no noise.
  double widening;

  ENTROSPEC_INLINE Box at(std::ptrdiff_t x, std::ptrdiff_t y) const {
    return {x, y, x + width, y + height};
  }
  /// By its place among the `starts`.
  ENTROSPEC_INLINE Box at(std::ptrdiff_t place) const {
    return at(starts.left + place % starts.width(), starts.top + place / starts.width());
  }
  /// How much more a score's contrast varies than its noise would, from its median size.
  ENTROSPEC_INLINE double texture(double median) const {
    return greater(median * median / (median_size_of_noise * median_size_of_noise), widening);
  }
};

/// A plain island has lost none of its contrast to pooling.
enum class IslandKind : std::uint8_t { none, plain, faded };

template <class Real>
struct IslandTest {
  TileScores<Real> scores;
  /// At each corner of a pixel, the sums of each `term` above it and to its left.
  double* sums;
  /// The most that one count adds to each score.
  const double* one_count;
  /// Of Contrast::power.
  double limit;

  ENTROSPEC_INLINE int rank() const { return scores.planes.rank; }
  ENTROSPEC_INLINE int terms() const { return 2 * rank() + 1; }
  ENTROSPEC_INLINE std::ptrdiff_t sums_size() const {
    return (scores.box.width() + 1) * (scores.box.height() + 1) * terms();
  }
  /// Of a usual pixel: its measured scores, their noise, and last 1.
  ENTROSPEC_INLINE double term(const Planes<Real>& pixel, int k) const {
    return k < rank() ? pixel(Scores::measured, k)
                      : (k < 2 * rank() ? pixel(Scores::noise, k - rank()) : 1);
  }
  ENTROSPEC_INLINE double* corner(std::ptrdiff_t x, std::ptrdiff_t y) const {
    const Box& held = scores.box;
    return sums + ((y - held.top) * (held.width() + 1) + x - held.left) * terms();
  }

  struct BoxSums {
    const double *a, *b, *c, *d;
    ENTROSPEC_INLINE double operator()(int k) const { return a[k] - b[k] - c[k] + d[k]; }
  };
  ENTROSPEC_INLINE BoxSums over(Box box) const {
    box = box.within(scores.box);
    if (box.pixels() == 0) return {sums, sums, sums, sums};
    return {corner(box.right, box.bottom), corner(box.left, box.bottom), corner(box.right, box.top),
            corner(box.left, box.top)};
  }

  ENTROSPEC_INLINE static std::ptrdiff_t ring_of(const Box& box) {
    return greater(box.width(), box.height()) / 3 + 1;
  }

  /// Of a box's mean scores against those of its ring.
  class Contrast {
   public:
    ENTROSPEC_INLINE Contrast(const IslandTest& test, const Box& box)
        : test_(test),
          inner_(test.over(box)),
          outer_(test.over(box.grown(ring_of(box), ring_of(box)))) {}

    /// False where either has too few pixels.
    ENTROSPEC_INLINE bool is_known() const { return inner_(2 * rank_) >= 0.5 && own_ > ring_; }
    ENTROSPEC_INLINE double operator[](int k) const {
      return inner_(k) * (own_ + ring_) - outer_(k) * ring_;
    }
    /// No less than the ring's, or a box that happens to have few counts would stand out. The last
    /// term is Bernstein's, since a few counts stray further than Gaussian noise.
    ENTROSPEC_INLINE double variance(int k) const {
      const double noise = inner_(rank_ + k);
      return greater(noise * own_, (outer_(rank_ + k) - noise) * ring_) * (own_ + ring_) +
             magnitude((*this)[k]) * own_ * test_.one_count[k] + 1e-30;
    }
    /// In standard deviations of the noise.
    ENTROSPEC_INLINE double size(int k) const {
      return magnitude((*this)[k]) / std::sqrt(variance(k));
    }
    ENTROSPEC_INLINE double power(const double* texture) const {
      double sum = 0;
      for (int k = 0; k < rank_; ++k) sum += (*this)[k] * (*this)[k] / (variance(k) * texture[k]);
      return is_known() ? sum : 0;
    }

   private:
    const IslandTest& test_;
    BoxSums inner_, outer_;
    int rank_ = test_.rank();
    double own_ = 1 / greater(inner_(2 * rank_), 1.0);
    double ring_ = 1 / greater(outer_(2 * rank_) - inner_(2 * rank_), 1.0);
  };

  /// `texture` has that of each score.
  ENTROSPEC_STEP IslandKind kind_of(const Box& box, const double* texture) const {
    const Contrast contrast(*this, box);
    const double power = contrast.power(texture);
    if (!(power > limit)) return IslandKind::none;
    // They read a spectrum's scores as a share of the contrast.
    double weights[max_pool_rank];
    for (int k = 0; k < rank(); ++k)
      weights[k] = contrast[k] / (contrast.variance(k) * texture[k] * power);
    const auto mean_over = [&](const Box& part) {
      const BoxSums own = over(part);
      double sum = 0;
      for (int k = 0; k < rank(); ++k) sum += weights[k] * own(k);
      return own(2 * rank()) > 0.5 ? sum / own(2 * rank()) : not_a_number<double>;
    };
    const auto [left, top, right, bottom] = box;
    const std::ptrdiff_t ring = ring_of(box);
    const double mean = mean_over(box);
    // A side beyond the map gives NaN.
    const auto is_like = [&](const Box& side) { return mean - mean_over(side) < least_side_share; };
    if (is_like({left - ring, top, left, bottom}) || is_like({right, top, right + ring, bottom}) ||
        is_like({left, top - ring, right, top}) || is_like({left, bottom, right, bottom + ring}))
      return IslandKind::none;
    double lost = 0;
    double highest = -largest<double>;
    for (std::ptrdiff_t y = top; y < bottom; ++y) {
      for (std::ptrdiff_t x = left; x < right; ++x) {
        const Planes<Real> pixel = scores.at(x, y);
        for (int k = 0; k < rank() && scores.is_usual(pixel); ++k)
          lost += weights[k] * (pixel(Scores::measured, k) - pixel(Scores::estimate, k));
        highest = greater(mean_over({x, y, x + 1, y + 1}), highest);
      }
    }
    const auto pixels = static_cast<double>(box.pixels());
    if (highest - mean + 1 > most_share_of_a_pixel * pixels) return IslandKind::none;
    return lost > least_island_loss * pixels ? IslandKind::faded : IslandKind::plain;
  }
};

}  // namespace entrospec::kernels
