// Shrinks a pixel's scores toward those of its kind: a Wiener step within each Gaussian of a
// mixture, weighed by how well that Gaussian explains the pixel. The team is one thread.
#pragma once

#include "fourier/average.hpp"
#include "maps/program.hpp"

namespace entrospec::kernels {

/// `Mixed`, unless it is 0, is the number of mixed scores. Knowing it keeps them in registers.
template <class Team, int Mixed = 0, class V = ValueOf<Team>, class Real = RealOf<Team>>
class Shrinker {
 public:
  ENTROSPEC_STEP Shrinker(const PoolProgram<Real>& pool, const Planes<V>& planes)
      : pool_(pool), planes_(planes) {}

  /// From the measured scores to all the others.
  ENTROSPEC_STEP void run() {
    find_noise(Scores::measured);
    for (int k = 0; k < pool_.mixed; ++k) {
      total_noise_ += planes_(Scores::noise, k);
      planes_(Scores::estimate, k) = planes_(Scores::variance, k) = V{};
    }
    for (int m = 0; m < pool_.mixtures; ++m) add_mixture(m);
    conclude_mixed();
    for (int k = pool_.mixed; k < pool_.rank; ++k) shrink_alone(k);
    find_noise(Scores::estimate);
  }

 private:
  static constexpr int most_mixed = Mixed > 0 ? Mixed : max_mixed_scores;
  static constexpr double least_relative_noise = 1e-3, half_log_of_two = 0.34657359;
  ENTROSPEC_INLINE int mixed() const { return Mixed > 0 ? Mixed : pool_.mixed; }

  ENTROSPEC_STEP void find_noise(Scores level) const {
    for (int k = 0; k < pool_.rank; ++k) {
      planes_(Scores::noise, k) =
          score_noise_at<Team>(pool_, k, [&](int m) { return planes_(level, m); });
    }
  }

  /// Minus the log likelihood. Leaves the pixel's noise along each axis, and its variance, in
  /// `removed` and `left`.
  ENTROSPEC_INLINE V try_kind(const PixelKind<Real>& kind, V* removed, V* left) const {
    const int size = mixed();
    const V noise =
        greater(total_noise_ * kind.inverse_noise, broadcast<Team>(Real{least_relative_noise}));
    V offsets[most_mixed];
    ENTROSPEC_UNROLL_ON_HOST
    for (int k = 0; k < size; ++k) offsets[k] = planes_(Scores::measured, k) - kind.centre[k];
    V squares{};
    V logs{};
    V product = broadcast<Team>(1);
    ENTROSPEC_UNROLL_ON_HOST
    for (int j = 0; j < size; ++j) {
      V along{};
      ENTROSPEC_UNROLL_ON_HOST
      for (int k = 0; k < size; ++k) along += offsets[k] * kind.to_axes[j * size + k];
      const V total = noise + kind.spread[j];
      const V inverse = 1 / total;
      squares += along * along * inverse;
      removed[j] = along * inverse * noise;
      left[j] = inverse * noise * kind.spread[j];
      product *= total * (1 / (1 + kind.spread[j]));
      if (j % 4 < 3 && j + 1 < size) continue;
      logs += Team::rough_log2(product);
      product = broadcast<Team>(1);
    }
    return kind.cost + squares * Real{0.5} + logs * Real{half_log_of_two};
  }

  /// Adds to the mean of what is removed, and to its mean square, which wait in the planes.
  ENTROSPEC_STEP void add_mixture(int mixture) const {
    const int size = mixed();
    V means[most_mixed] = {};
    V squares[most_mixed] = {};
    V best = broadcast<Team>(largest<Real>);
    V total{};
    const V one = broadcast<Team>(1);
    for (int i = mixture > 0 ? pool_.mixture_ends[mixture - 1] : 0; i < pool_.mixture_ends[mixture];
         ++i) {
      const PixelKind<Real> kind(pool_.kinds + i * PixelKind<Real>::size(size), size);
      V removed[most_mixed];
      V left[most_mixed];
      const V cost = try_kind(kind, removed, left);
      if (!Team::any(cost - best < Real{weightless_gap})) continue;
      const V lesser_weight = weight_for_gap<Real>(magnitude(cost - best));
      const V keep = cost < best ? lesser_weight : one;
      const V add = cost < best ? one : lesser_weight;
      best = lesser(cost, best);
      total = total * keep + add;
      ENTROSPEC_UNROLL_ON_HOST
      for (int k = 0; k < size; ++k) {
        V mean{};
        V variance{};
        ENTROSPEC_UNROLL_ON_HOST
        for (int j = 0; j < size; ++j) {
          const Real factor = kind.from_axes[k * size + j];
          mean += removed[j] * factor;
          variance += left[j] * (factor * factor);
        }
        means[k] = add > 0 ? means[k] * keep + mean * add : means[k];
        squares[k] = add > 0 ? squares[k] * keep + (variance + mean * mean) * add : squares[k];
      }
    }
    const V share = total > 0 ? 1 / (total * static_cast<Real>(pool_.mixtures)) : V{};
    ENTROSPEC_UNROLL_ON_HOST
    for (int k = 0; k < size; ++k) {
      planes_(Scores::estimate, k) += means[k] * share;
      planes_(Scores::variance, k) += squares[k] * share;
    }
  }

  /// What is too large to be noise stays.
  ENTROSPEC_STEP void conclude_mixed() const {
    V squares{};
    for (int k = 0; k < pool_.mixed; ++k) {
      const V removed = planes_(Scores::estimate, k);
      squares += removed * removed / planes_(Scores::noise, k);
    }
    const V kept = implausibility<Team>(squares, pool_.mixed);
    for (int k = 0; k < pool_.mixed; ++k) {
      const V removed = planes_(Scores::estimate, k);
      store(k, removed, greater(planes_(Scores::variance, k) - removed * removed, V{}), kept);
    }
  }

  ENTROSPEC_STEP void shrink_alone(int k) const {
    const V noise = planes_(Scores::noise, k);
    const V share = noise / (noise + pool_.strengths[k]);
    const V removed = planes_(Scores::measured, k) * share;
    store(k, removed, noise * (1 - share), implausibility<Team>(removed * removed / noise, 1));
  }

  ENTROSPEC_INLINE void store(int k, V removed, V variance, V kept) const {
    planes_(Scores::estimate, k) = planes_(Scores::measured, k) - removed * (1 - kept);
    planes_(Scores::variance, k) = variance + (planes_(Scores::noise, k) - variance) * kept;
  }

  const PoolProgram<Real>& pool_;
  Planes<V> planes_;
  V total_noise_{};
};

}  // namespace entrospec::kernels
