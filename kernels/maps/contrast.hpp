// Shrinking each pixel toward its kind takes contrast from whole regions, whose counts could have
// kept it. So what was taken from each score image is split into octaves of size, and each goes
// back as far as it exceeds the noise (a Wiener step, by Stein's unbiased risk).
//
// Here a team's threads share one image, and its Value is a double.
#pragma once

#include "maps/guarded_tile.hpp"

namespace entrospec::kernels {

/// An octave's power must exceed the noise's by so many standard deviations.
inline constexpr double chance_deviations = 2;
/// The variance of a blur's noise, over its covariance with the pixel's own: (2/3)^2 for a
/// triangle.
inline constexpr double blurred_variance_share = 4.0 / 9;

/// Mirrored at the ends.
ENTROSPEC_INLINE int mirrored(int i, int size) {
  i = (i % (2 * size) + 2 * size) % (2 * size);
  return i < size ? i : 2 * size - 1 - i;
}

/// Returns this thread's sum of `term(x)`, for `term = line(y)`.
template <class Team, class Line>
ENTROSPEC_INLINE float sum_over_image(int width, int height, Line line) {
  float sum = 0;
  if constexpr (Team::size > 1) {
    for (int i = Team::rank(); i < width * height; i += Team::size)
      sum += line(i / width)(i % width);
  } else {
    for (int y = 0; y < height; ++y) {
      const auto term = line(y);
#ifndef __CUDACC__
#pragma omp simd reduction(+ : sum)
#endif
      for (int x = 0; x < width; ++x) sum += term(x);
    }
  }
  return sum;
}

/// By the taps 1/4, 1/2 and 1/4, so far apart, in both directions. `half` has room for an image
/// that is wider by twice the step.
template <class Team>
ENTROSPEC_STEP void blur(int width, int height, int step, const float* from, float* half,
                         float* to) {
  const int pitch = width + 2 * step;
  const auto down_at = [=](int y) {
    return [above = from + mirrored(y - step, height) * width, own = from + y * width,
            below = from + mirrored(y + step, height) * width](int x) {
      return (above[x] + below[x]) / 4 + own[x] / 2;
    };
  };
  sum_over_image<Team>(width, height, [=](int y) {
    return [down = down_at(y), line = half + y * pitch + step](int x) { return line[x] = down(x); };
  });
  sum_over_image<Team>(2 * step, height, [=](int y) {
    return [=, down = down_at(y), line = half + y * pitch + step](int i) {
      const int x = i < step ? i - step : i - step + width;
      return line[x] = down(mirrored(x, width));
    };
  });
  Team::sync();
  sum_over_image<Team>(width, height, [=](int y) {
    return [step, line = half + y * pitch + step, result = to + y * width](int x) {
      return result[x] = (line[x - step] + line[x + step]) / 4 + line[x] / 2;
    };
  });
  Team::sync();
}

/// What was taken from one score's image, in units of each pixel's noise.
template <class Team, class Real>
class TakenImage {
 public:
  /// `room` has `contrast_room` floats.
  ENTROSPEC_STEP TakenImage(const TileScores<Real>& scores, const ContrastPlan& plan, int score,
                            float* room)
      : scores_(scores), plan_(plan), score_(score), room_(room) {
    for (int i = Team::rank(); i < pixels_; i += Team::size) {
      const Planes<Real> pixel = scores.planes.at(i);
      taken()[i] = deviations()[i] = restored()[i] = 0;
      if (!scores.is_usual(pixel)) continue;
      const Real noise = pixel(Scores::noise, score);
      deviations()[i] = static_cast<float>(std::sqrt(noise));
      taken()[i] =
          static_cast<float>(pixel(Scores::measured, score) - pixel(Scores::estimate, score)) /
          deviations()[i];
      // By Tweedie's formula, the estimate's variance is also the share of the noise that it kept.
      noise_taken_ += greater<double>(1 - pixel(Scores::variance, score) / noise, 0);
      ++count_;
    }
    noise_taken_ = Team::sum(noise_taken_);
    count_ = Team::sum(count_);
  }

  /// Each octave goes back as far as it exceeds the noise. For each class of box, `shares_left`
  /// gets the share of the noise's variance that stays in the residual.
  ENTROSPEC_STEP void weigh_octaves(double* shares_left) {
    const float* const all = taken();
    float* const back = restored();
    const float* finer = all;
    double left[box_classes] = {};
    ENTROSPEC_ROLLED
    for (int octave = 0; octave < plan_.blurs; ++octave) {
      float* const coarser = image(3 + octave % 2);
      blur<Team>(width_, pixels_ / width_, 1 << octave, finer, spare(), coarser);
      const auto over_all = [this](auto term) {
        return sum_over_image<Team>(pixels_, 1, [term](int /*y*/) { return term; });
      };
      const double power =
          Team::sum(over_all([=](int i) { return all[i] * (finer[i] - coarser[i]); }));
      const double shared = plan_.of_shared[octave] - plan_.of_shared[octave + 1];
      const double terms =
          greater(2 * count_ * (plan_.of_white[octave] - plan_.of_white[octave + 1]), 1.0);
      const double by_chance =
          noise_taken_ * shared * (1 + chance_deviations * std::sqrt(2 / terms));
      const float gain = power > by_chance ? static_cast<float>(1 - by_chance / power) : 0;
      noise_restored_ += gain * gain * shared * blurred_variance_share;
      ENTROSPEC_UNROLL
      for (int k = 0; k < box_classes; ++k)
        left[k] += k <= octave ? power * (1 - gain) * (1 - gain) : 0;
      over_all([=](int i) { return back[i] += gain * (finer[i] - coarser[i]); });
      finer = coarser;
    }
    noise_restored_ += plan_.of_shared[plan_.blurs] * blurred_variance_share;
    ENTROSPEC_UNROLL
    for (int k = 0; k < box_classes; ++k) {
      if (Team::rank() == 0) shares_left[k] = lesser(left[k] / (count_ * plan_.of_shared[k]), 1.0);
    }
  }

  /// After `weigh_octaves`. `whole(i)` says how far all that was taken from a pixel goes back.
  template <class Whole>
  ENTROSPEC_STEP void restore(Whole whole) const {
    const double taken_share = share_taken();
    for (int i = Team::rank(); i < pixels_; i += Team::size) {
      const Planes<Real> pixel = scores_.planes.at(i);
      const float usual = restored()[i] + widest()[i];
      const float deviation = deviations()[i];
      pixel(Scores::estimate, score_) += (usual + (taken()[i] - usual) * whole(i)) * deviation;
      const double noise = noise_restored_ + (1 - noise_restored_) * (whole(i) * whole(i));
      pixel(Scores::variance, score_) +=
          static_cast<Real>(noise * taken_share) * deviation * deviation;
    }
  }

  ENTROSPEC_INLINE double share_taken() const { return noise_taken_ / greater(count_, 1.0); }
  /// 0 where a pixel is not usual.
  ENTROSPEC_INLINE float* deviations() const { return image(1); }
  /// The last blur of `weigh_octaves`.
  ENTROSPEC_INLINE const float* widest() const { return image(3 + (plan_.blurs - 1) % 2); }
  /// For `blur`.
  ENTROSPEC_INLINE float* spare() const { return image(5); }

 private:
  ENTROSPEC_INLINE float* image(std::ptrdiff_t index) const { return room_ + index * pixels_; }
  ENTROSPEC_INLINE float* taken() const { return image(0); }
  ENTROSPEC_INLINE float* restored() const { return image(2); }

  const TileScores<Real>& scores_;
  const ContrastPlan& plan_;
  int score_;
  float* room_;
  int width_ = static_cast<int>(scores_.box.width());
  int pixels_ = static_cast<int>(scores_.box.pixels());
  double noise_taken_ = 0, count_ = 0, noise_restored_ = 0;
};

}  // namespace entrospec::kernels
