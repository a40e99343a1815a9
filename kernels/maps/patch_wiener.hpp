// The Wiener filter of one patch of one image, from the covariance of the patches that are like it.
#pragma once

#include "maps/tile.hpp"

namespace entrospec::kernels {

/// The guide lacks about this share of the noise variance in signal.
inline constexpr double signal_beyond_guide = 0.01;

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
class PatchWiener {
 public:
  /// `deviations` are those of the noise at each pixel, and 0 where there is none. Each row of
  /// `like` has a pixel of every patch, less their mean and times the roots of their weights.
  ENTROSPEC_STEP PatchWiener(const Real* sharing, const V* deviations,
                             const V (*like)[window_pixels])
      : sharing_(sharing), deviations_(deviations) {
    learn(like);
    add_noise();
    factorise();
  }

  /// From the patch less that mean, to its noise.
  ENTROSPEC_STEP void find_noise(V* patch) const {
    V solution[patch_pixels];
    forward(patch, solution);
    ENTROSPEC_UNROLL
    for (int i = patch_pixels - 1; i >= 0; --i) {
      ENTROSPEC_UNROLL
      for (int j = i + 1; j < patch_pixels; ++j) solution[i] -= matrix_[place(j, i)] * solution[j];
      solution[i] *= matrix_[place(i, i)];
    }
    ENTROSPEC_ROLLED
    for (int i = 0; i < patch_pixels; ++i) {
      patch[i] = V{};
      for (int j = 0; j < patch_pixels; ++j) patch[i] += noise(i, j) * solution[j];
    }
  }

  /// The variance of the error that is left, summed over the patch.
  ENTROSPEC_STEP V variance_left() const {
    V left{};
    ENTROSPEC_ROLLED
    for (int i = 0; i < patch_pixels; ++i) {
      V column[patch_pixels];
      for (int j = 0; j < patch_pixels; ++j) column[j] = noise(i, j);
      left += noise(i, i);
      forward(column, column);
      for (const V& value : column) left -= value * value;
    }
    return greater(left, V{});
  }

 private:
  ENTROSPEC_INLINE static int place(int i, int j) { return i * (i + 1) / 2 + j; }
  ENTROSPEC_INLINE V noise(int i, int j) const {
    return deviations_[i] * deviations_[j] * sharing_[i * patch_pixels + j];
  }

  /// Three by three, so that most loads serve three products.
  ENTROSPEC_STEP void learn(const V (*like)[window_pixels]) {
    ENTROSPEC_ROLLED
    for (int i = 0; i < patch_pixels; i += 3) {
      for (int j = 0; j <= i; j += 3) {
        V sums[9] = {};
        ENTROSPEC_ROLLED
        for (int w = 0; w < window_pixels; ++w) {
          ENTROSPEC_UNROLL
          for (int n = 0; n < 9; ++n) sums[n] += like[i + n / 3][w] * like[j + n % 3][w];
        }
        ENTROSPEC_UNROLL
        for (int n = 0; n < 9; ++n) {
          if (j + n % 3 <= i + n / 3) matrix_[place(i + n / 3, j + n % 3)] = sums[n];
        }
      }
    }
  }

  ENTROSPEC_STEP void add_noise() {
    ENTROSPEC_ROLLED
    for (int i = 0; i < patch_pixels; ++i) {
      for (int j = 0; j <= i; ++j) matrix_[place(i, j)] += noise(i, j);
      const V diagonal = matrix_[place(i, i)] * (1 + 64 * epsilon<Real>)+noise(i, i) *
                         static_cast<Real>(signal_beyond_guide);
      // Where there is no pixel, nothing is learnt.
      matrix_[place(i, i)] = deviations_[i] > 0 ? diagonal : (diagonal + 1) * Real{1e6};
    }
  }

  /// Cholesky's factor, with the inverses of its diagonal.
  ENTROSPEC_STEP void factorise() {
    ENTROSPEC_ROLLED
    for (int i = 0; i < patch_pixels; ++i) {
      const V least = matrix_[place(i, i)] * (16 * epsilon<Real>);
      for (int j = 0; j <= i; ++j) {
        V sum = matrix_[place(i, j)];
        for (int k = 0; k < j; ++k) sum -= matrix_[place(i, k)] * matrix_[place(j, k)];
        matrix_[place(i, j)] =
            j < i ? sum * matrix_[place(j, j)] : 1 / Team::root(greater(sum, least));
      }
    }
  }

  ENTROSPEC_INLINE void forward(const V* right, V* solution) const {
    ENTROSPEC_UNROLL
    for (int i = 0; i < patch_pixels; ++i) {
      V sum = right[i];
      ENTROSPEC_UNROLL
      for (int k = 0; k < i; ++k) sum -= matrix_[place(i, k)] * solution[k];
      solution[i] = sum * matrix_[place(i, i)];
    }
  }

  const Real* sharing_;
  const V* deviations_;
  V matrix_[patch_pixels * (patch_pixels + 1) / 2];
};

}  // namespace entrospec::kernels
