// The principal axes of the scores among a few like pixels, along which their noise is white.
// Within one phase, or along the border of two, the signal lies on one or two of them.
#pragma once

#include "maps/program.hpp"

namespace entrospec::kernels {

/// Each score is in units of its own noise. Set `spread` and `mixing` below their diagonals, and
/// the diagonal of `spread`, and call `find`.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
struct LocalAxes {
  int size;
  /// The signal's covariance. It ends with each axis's variance on its diagonal.
  V spread[max_mixed_scores][max_mixed_scores];
  /// The noise's correlations, and then their Cholesky factor.
  V mixing[max_mixed_scores][max_mixed_scores];
  /// Each row ends as an axis of the whitened scores.
  V axes[max_mixed_scores][max_mixed_scores];

  ENTROSPEC_STEP void find() {
    // Any axes are valid. After two sweeps, a third gains under 0.1% on measured maps.
    constexpr int sweeps = 2;
    factorise_noise();
    for (int k = 0; k < size; ++k) {
      for (int l = 0; l < k; ++l) spread[l][k] = spread[k][l];
      for (int l = 0; l < size; ++l) axes[k][l] = broadcast<Team>(k == l ? 1 : 0);
    }
    for (int k = 0; k < size; ++k) whiten([&](int l) -> V& { return spread[k][l]; });
    for (int k = 0; k < size; ++k) whiten([&](int l) -> V& { return spread[l][k]; });
    ENTROSPEC_ROLLED
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      // By distance, so that each rotation seldom waits for the one before it.
      for (int distance = 1; distance < size; ++distance) {
        for (int k = 0; k + distance < size; ++k) rotate(k, k + distance);
      }
    }
  }

  /// The weights that read an axis from the scores, and what one unit along it adds to them.
  ENTROSPEC_STEP void describe(int axis, V* reader, V* image) const {
    for (int k = size - 1; k >= 0; --k) {
      V sum = axes[axis][k];
      for (int l = k + 1; l < size; ++l) sum -= mixing[l][k] * reader[l];
      reader[k] = sum * mixing[k][k];
      image[k] = axes[axis][k] / mixing[k][k];
      for (int l = 0; l < k; ++l) image[k] += mixing[k][l] * axes[axis][l];
    }
  }

 private:
  /// With the inverses of its diagonal. Where the guide is below 0, the correlations may be those
  /// of no noise, so they are held to explain at most this share of a score's.
  ENTROSPEC_STEP void factorise_noise() {
    const V most_explained = broadcast<Team>(Real{0.9});
    for (int k = 0; k < size; ++k) {
      V explained{};
      for (int l = 0; l < k; ++l) {
        V sum = mixing[k][l];
        for (int m = 0; m < l; ++m) sum -= mixing[k][m] * mixing[l][m];
        mixing[k][l] = sum * mixing[l][l];
        explained += mixing[k][l] * mixing[k][l];
      }
      const V share = Team::root(most_explained / greater(explained, most_explained));
      for (int l = 0; l < k; ++l) mixing[k][l] *= share;
      mixing[k][k] = 1 / Team::root(1 - lesser(explained, most_explained));
    }
  }

  template <class Entry>
  ENTROSPEC_INLINE void whiten(Entry entry) {
    for (int k = 0; k < size; ++k) {
      V sum = entry(k);
      for (int l = 0; l < k; ++l) sum -= mixing[k][l] * entry(l);
      entry(k) = sum * mixing[k][k];
    }
  }

  /// Jacobi's rotation. A covariance far below the noise turns nothing, so that rounding cannot.
  ENTROSPEC_INLINE void rotate(int k, int l) {
    constexpr Real negligible = 1e-3;
    const V cross = spread[k][l];
    const V half_gap = (spread[k][k] - spread[l][l]) * Real{0.5};
    const V reach = magnitude(half_gap) +
                    Team::root(half_gap * half_gap + cross * cross + negligible * negligible);
    const V tangent = (half_gap < 0 ? -cross : cross) / reach;
    const V cosine = 1 / Team::root(1 + tangent * tangent);
    const V sine = tangent * cosine;
    const auto turn = [&](V& first, V& second) ENTROSPEC_INLINE_LAMBDA {
      const V own = first;
      first = own * cosine + second * sine;
      second = second * cosine - own * sine;
    };
    for (int m = 0; m < size; ++m) {
      turn(spread[k][m], spread[l][m]);
      turn(axes[k][m], axes[l][m]);
    }
    turn(spread[k][k], spread[k][l]);
    turn(spread[l][k], spread[l][l]);
    for (int m = 0; m < size; ++m) {
      spread[m][k] = spread[k][m];
      spread[m][l] = spread[l][m];
    }
  }
};

}  // namespace entrospec::kernels
