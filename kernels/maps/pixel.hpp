// The steps of --pool that go along one pixel's spectrum. A pixel whose first value is NaN takes no
// part.
#pragma once

#include "guard/result.hpp"
#include "maps/program.hpp"

namespace entrospec::kernels {

/// Between two points of unit white noise: 2 / sqrt(pi).
inline constexpr double mean_step_of_noise = 1.1283791670955126;

/// A pixel with so many times the model's noise variance is not one of its kinds.
inline constexpr int most_noise_excess = 5;

/// Over the usual brightness. One model's noise law holds over about this range, so a brighter
/// pixel is neither fitted nor pooled.
inline constexpr int most_brightness = 300;

/// The total and the roughness that a Screen looks at.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP Complex<V> total_and_roughness(const V* y, int points, Real inverse_unit) {
  V total{};
  V roughness{};
  for (int j = 1 + Team::rank(); j + 1 < points; j += Team::size) {
    const V bend = ((y[j + 1] - y[j]) - (y[j] - y[j - 1])) * inverse_unit;
    total += y[j] * inverse_unit;
    roughness += bend * bend;
  }
  return {Team::sum(total), Team::sum(roughness)};
}

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP auto passes_screen(const Screen<Real>& screen, const V* y, int points) {
  const auto [total, roughness] = total_and_roughness<Team>(y, points, screen.inverse_unit);
  const V brightness = greater(total * screen.inverse_usual_total, broadcast<Team>(1));
  return total >= screen.least_total && total <= screen.most_total &&
         roughness / brightness <= screen.most_roughness;
}

/// `store(j, value)` gets the pixel's row of the matrix whose Gram matrix is the first pass's sums.
template <class Team, class Store, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void weigh_pixel(const Weighing<Real>& weighing, const V* y, Store store) {
  // A first value of NaN fails the screen too.
  const auto usable = passes_screen<Team>(weighing.screen, y, weighing.points);
  const auto scaled_at = [&](int j) { return (y[j] - weighing.offset[j]) * weighing.scale; };
  V sum{};
  for (int j = Team::rank(); weighing.slope > 0 && j < weighing.points; j += Team::size)
    sum += scaled_at(j);
  const V inverse_root =
      Team::root(greater(1 + Team::sum(sum) * weighing.slope, V{}) + weighing.least_brightness);
  const V root = 1 / inverse_root;
  for (int j = Team::rank(); j < weighing.points; j += Team::size)
    store(j, usable ? scaled_at(j) * root : V{});
  if (Team::rank() > 0) return;
  store(weighing.points, usable ? root : V{});
  store(weighing.points + 1, usable ? inverse_root : V{});
}

/// The square of the largest sum over 1, 2, 4, ... neighbouring channels, in standard deviations.
/// Each of `left` has a residual and its variance. Overwrites them, and half as many of `spare`.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP V squared_residual_peak(Complex<V>* left, Complex<V>* spare, int points,
                                       Real widening) {
  V peak{};
  V steps{};
  V variances{};
  for (int j = Team::rank(); j < points; j += Team::size) {
    peak = greater(peak, left[j].re * left[j].re / left[j].im);
    steps += magnitude(left[j].re - left[greater(j - 1, 0)].re);
    variances += left[j].im;
  }
  // A pixel's own steps set its noise where they exceed the model's.
  const V step = Team::sum(steps) / static_cast<Real>(mean_step_of_noise * (points - 1));
  const V variance = Team::sum(variances) / static_cast<Real>(points);
  const V excess = greater(step * step / variance, broadcast<Team>(1));
  V wide_peak{};
  for (int size = points; size >= 2; size /= 2) {
    for (int j = Team::rank(); j + 1 < size; j += Team::size) {
      const Complex<V> sum = left[j] + left[j + 1];
      wide_peak = greater(wide_peak, sum.re * sum.re / sum.im);
      if (j % 2 == 0) spare[j / 2] = sum;
    }
    Team::sync();
    Complex<V>* const used = left;
    left = spare;
    spare = used;
  }
  const V allowed = excess < Real{most_noise_excess} ? excess : broadcast<Team>(1);
  const V loudest = Team::max(greater(peak, wide_peak / widening)) / allowed;
  // Against the usual noise, so bright a pixel stands out in any case.
  return variance > Real{most_brightness} ? loudest * variance : loudest;
}

/// Sums `term(k)` times row j of a table, over the scores.
template <class V, class Real, class Term>
ENTROSPEC_INLINE V along_row(const PoolProgram<Real>& pool, const Real* table, int j, Term term) {
  V sum{};
  for (int k = 0; k < pool.rank; ++k) sum += term(k) * table[j * pool.width + k];
  return sum;
}

/// Sets the measured scores, the peak and the lowest value. `scratch` has 3/2 `points` of room.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void score_pixel(const PoolProgram<Real>& pool, const V* y, Complex<V>* scratch,
                                const Planes<V>& planes) {
  const V poison = y[0] * 0;
  V lowest = y[0];
  for (int j = Team::rank(); j < pool.points; j += Team::size) {
    lowest = lesser(lowest, y[j]);
    scratch[j] = {poison == 0 ? (y[j] - pool.offset[j]) * pool.inverse_noise[j] : V{}, V{}};
  }
  for (int first = 0; first < pool.rank; first += score_group) {
    V sums[score_group] = {};
    for (int j = Team::rank(); j < pool.points; j += Team::size) {
      ENTROSPEC_UNROLL
      for (int k = 0; k < score_group; ++k)
        sums[k] += scratch[j].re * pool.projection[j * pool.width + first + k];
    }
    ENTROSPEC_UNROLL
    for (int k = 0; k < score_group; ++k) {
      sums[k] = Team::sum(sums[k]);
      if (Team::rank() == 0 && first + k < pool.rank) planes(Scores::measured, first + k) = sums[k];
    }
    for (int j = Team::rank(); j < pool.points; j += Team::size) {
      V fit = scratch[j].im;
      ENTROSPEC_UNROLL
      for (int k = 0; k < score_group; ++k) fit += sums[k] * pool.fit[j * pool.width + first + k];
      scratch[j].im = fit;
    }
  }
  for (int j = Team::rank(); j < pool.points; j += Team::size) {
    const V residual = scratch[j].re - scratch[j].im;
    const V variance = greater(1 + scratch[j].im * pool.noise_slope[j],
                               broadcast<Team>(static_cast<Real>(least_variance_share)));
    // Bernstein's bound: a few counts stray further upwards than Gaussian noise would.
    scratch[j] = {residual, variance + greater(residual, V{}) * (pool.noise_slope[j] / 3)};
  }
  Team::sync();
  const V peak =
      squared_residual_peak<Team>(scratch, scratch + pool.points, pool.points, pool.widening);
  lowest = Team::min(lowest);
  if (Team::rank() > 0) return;
  planes.peak() = peak + poison;
  planes.lowest() = lowest;
}

/// The output of the estimated scores. With `keeps_sign`, it is negative only if the input was.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void expand_pixel(const PoolProgram<Real>& pool, const Planes<V>& planes,
                                 bool keeps_sign, V* y) {
  V least{};
  for (int j = Team::rank(); j < pool.points; j += Team::size) {
    y[j] = along_row<V>(pool, pool.output, j, [&](int k) { return planes(Scores::estimate, k); }) +
           pool.base[j];
    least = lesser(least, y[j]);
  }
  Team::sync();
  const auto positive = planes.lowest() >= 0;
  if (keeps_sign && Team::any(positive && least < 0))
    keep_positive<Team>(pool.points, positive, static_cast<const V*>(nullptr), y);
}

/// The standard error of each output value: that of the scores, and that of the loadings.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void expand_errors(const PoolProgram<Real>& pool, const Planes<V>& planes,
                                  V* errors) {
  const auto variance = [&](int k) { return planes(Scores::variance, k); };
  const auto square = [&](int k) {
    return planes(Scores::estimate, k) * planes(Scores::estimate, k);
  };
  for (int j = Team::rank(); j < pool.points; j += Team::size) {
    errors[j] =
        Team::root(along_row<V>(pool, pool.score_errors, j, variance) +
                   along_row<V>(pool, pool.loading_errors, j, square) + pool.base_error[j]) *
        pool.error_unit[j];
  }
}

}  // namespace entrospec::kernels
