// The second estimate of --spatial: a Wiener step on each patch of scores, with the mean and the
// covariance of the guide's similar patches nearby. Along an edge those have the edge too, so it
// stays.
#pragma once

#include "maps/tile.hpp"

namespace entrospec::kernels {

/// About so many of the window's patches count.
inline constexpr int similar_patches = 20;

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void run_step(InvertNoise /*step*/, const TilePixel<Team>& at, int k) {
  const TilePlanes& planes = at.tile.planes;
  at.set(planes.inverse_noise + k, at(planes.mask) > 0 ? 1 / at(planes.noise + k) : V{});
}

/// The weight of each patch of the window. They sum to 1.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void run_step(Likeness /*step*/, const TilePixel<Team>& at, int /*k*/) {
  const Tile<Real>& tile = at.tile;
  const TilePlanes& planes = tile.planes;
  V distances[window_pixels];
  // Patches that differ by less than this are equally alike.
  for (V& distance : distances)
    distance = broadcast<Team>(Real{0.01} * static_cast<Real>(planes.rank));
  for (int k = 0; k < planes.rank; ++k) {
    V own[patch_pixels];
    V weights[patch_pixels];
    ENTROSPEC_UNROLL
    for (int p = 0; p < patch_pixels; ++p) {
      own[p] = at(planes.guide + k, tile.patch[p]);
      weights[p] = at(planes.inverse_noise + k, tile.patch[p]);
    }
    ENTROSPEC_ROLLED
    for (int w = 0; w < window_pixels; ++w) {
      V sum{};
      ENTROSPEC_UNROLL
      for (int p = 0; p < patch_pixels; ++p) {
        const V difference = at(planes.guide + k, tile.window[w] + tile.patch[p]) - own[p];
        sum += difference * difference * weights[p];
      }
      distances[w] += sum;
    }
  }
  ENTROSPEC_ROLLED
  for (int w = 0; w < window_pixels; ++w) {
    distances[w] = at(planes.mask, tile.window[w]) > 0 ? Team::rough_log2(distances[w]) * 2
                                                       : broadcast<Team>(1000);
  }
  // Weights fall from 1 to 0 over half an octave of distance, so that the result has no jumps.
  V limit = broadcast<Team>(48);
  V total{};
  Real step = 32;
  for (int halvings = 13; halvings >= 0; --halvings, step /= 2) {
    total = V{};
    ENTROSPEC_ROLLED
    for (const V& distance : distances) total += unit_ramp<Team>(limit - distance);
    if (halvings > 0)
      limit += total < similar_patches ? broadcast<Team>(step) : broadcast<Team>(-step);
  }
  const V inverse = 1 / greater(total, broadcast<Team>(1));
  ENTROSPEC_ROLLED
  for (int w = 0; w < window_pixels; ++w)
    at.set(planes.likeness + w, unit_ramp<Team>(limit - distances[w]) * inverse);
}

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
class PatchFilter {
 public:
  ENTROSPEC_STEP PatchFilter(const PatchStep& step, const TilePixel<Team>& at)
      : at_(at), planes_(at.tile.planes), first_(step.first), size_(step.scores * patch_pixels) {}

  ENTROSPEC_STEP void run(bool finds_variance) {
    learn();
    add_noise();
    factorise();
    V solution[patch_size];
    forward(innovation_, 0, solution);
    ENTROSPEC_ROLLED
    for (int i = size_ - 1; i >= 0; --i) {
      for (int j = i + 1; j < size_; ++j) solution[i] -= entry(j, i) * solution[j];
      solution[i] *= entry(i, i);
    }
    ENTROSPEC_ROLLED
    for (int i = 0; i < size_; ++i) {
      const int start = i - i % patch_pixels;
      V removed{};
      for (int j = start; j < start + patch_pixels; ++j) removed += noise(i, j) * solution[j];
      at_.set(planes_.removed + i, removed * at_(planes_.mask));
      if (finds_variance) at_.set(planes_.left + i, variance_left(i) * at_(planes_.mask));
    }
  }

 private:
  ENTROSPEC_INLINE V value(int planes, int i, int offset = 0) const {
    return at_(planes + first_ + i / patch_pixels, at_.tile.patch[i % patch_pixels] + offset);
  }
  ENTROSPEC_INLINE V& entry(int i, int j) { return matrix_[i * (i + 1) / 2 + j]; }
  ENTROSPEC_INLINE V noise(int i, int j) const {
    return deviations_[i] * deviations_[j] *
           at_.tile.sharing[i % patch_pixels * patch_pixels + j % patch_pixels];
  }

  ENTROSPEC_STEP void learn() {
    V roots[window_pixels];
    ENTROSPEC_ROLLED
    for (int w = 0; w < window_pixels; ++w) roots[w] = Team::root(at_(planes_.likeness + w));
    V spread[patch_size][window_pixels];
    ENTROSPEC_ROLLED
    for (int i = 0; i < size_; ++i) {
      const V own = value(planes_.guide, i);
      V mean{};
      ENTROSPEC_ROLLED
      for (int w = 0; w < window_pixels; ++w) {
        spread[i][w] = (value(planes_.guide, i, at_.tile.window[w]) - own) * roots[w];
        mean += spread[i][w] * roots[w];
      }
      ENTROSPEC_ROLLED
      for (int w = 0; w < window_pixels; ++w) spread[i][w] -= mean * roots[w];
      innovation_[i] = value(planes_.measured, i) - own - mean;
    }
    // Three by three, so that most loads serve three products.
    for (int i = 0; i < size_; i += 3) {
      for (int j = 0; j <= i; j += 3) {
        V sums[9] = {};
        ENTROSPEC_ROLLED
        for (int w = 0; w < window_pixels; ++w) {
          ENTROSPEC_UNROLL
          for (int n = 0; n < 9; ++n) sums[n] += spread[i + n / 3][w] * spread[j + n % 3][w];
        }
        ENTROSPEC_UNROLL
        for (int n = 0; n < 9; ++n) {
          if (j + n % 3 <= i + n / 3) entry(i + n / 3, j + n % 3) = sums[n];
        }
      }
    }
  }

  ENTROSPEC_STEP void add_noise() {
    ENTROSPEC_ROLLED
    for (int i = 0; i < size_; ++i) {
      const V own = value(planes_.noise, i);
      deviations_[i] = Team::root(own);
      for (int j = i - i % patch_pixels; j <= i; ++j) entry(i, j) += noise(i, j);
      // The guide lacks a little of the signal. Where there is no pixel, nothing is learnt.
      const V diagonal = entry(i, i) * (1 + 64 * epsilon<Real>)+own * Real{0.01};
      entry(i, i) = own > 0 ? diagonal : (diagonal + 1) * Real{1e6};
      innovation_[i] = own > 0 ? innovation_[i] : V{};
    }
  }

  /// Cholesky's factor, with the inverses of its diagonal.
  ENTROSPEC_STEP void factorise() {
    ENTROSPEC_ROLLED
    for (int i = 0; i < size_; ++i) {
      const V least = entry(i, i) * (16 * epsilon<Real>);
      for (int j = 0; j <= i; ++j) {
        V sum = entry(i, j);
        for (int k = 0; k < j; ++k) sum -= entry(i, k) * entry(j, k);
        entry(i, j) = j < i ? sum * entry(j, j) : 1 / Team::root(greater(sum, least));
      }
    }
  }

  /// Solves with the factor, for a right side that is 0 before `start`.
  ENTROSPEC_STEP void forward(const V* right, int start, V* solution) {
    ENTROSPEC_ROLLED
    for (int i = start; i < size_; ++i) {
      V sum = right[i];
      for (int k = start; k < i; ++k) sum -= entry(i, k) * solution[k];
      solution[i] = sum * entry(i, i);
    }
  }

  ENTROSPEC_STEP V variance_left(int i) {
    const int start = i - i % patch_pixels;
    V column[patch_size];
    for (int j = start; j < size_; ++j) column[j] = j < start + patch_pixels ? noise(i, j) : V{};
    forward(column, start, column);
    V left = noise(i, i);
    for (int j = start; j < size_; ++j) left -= column[j] * column[j];
    return greater(left, V{});
  }

  const TilePixel<Team>& at_;
  const TilePlanes& planes_;
  int first_, size_;
  V innovation_[patch_size];
  V deviations_[patch_size];
  V matrix_[patch_size * (patch_size + 1) / 2];
};

template <class Team>
ENTROSPEC_STEP void run_step(const PatchStep& step, const TilePixel<Team>& at, int /*k*/) {
  PatchFilter<Team>(step, at).run(step.finds_variance);
}

/// The guide becomes the mean of what the patches that hold a pixel make of it.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void run_step(const Gather& step, const TilePixel<Team>& at, int k) {
  const TilePlanes& planes = at.tile.planes;
  const auto over_patches = [&](int plane, int stride) {
    V sum{};
    for (int p = 0; p < patch_pixels; ++p) {
      const int offset = -at.tile.patch[p];
      sum += at(planes.mask, offset) > 0 ? at(plane + p * stride, offset) : V{};
    }
    return sum;
  };
  const int score = step.first + k;
  const V inverse = 1 / greater(over_patches(planes.mask, 0), broadcast<Team>(1));
  const V removed = over_patches(planes.removed + k * patch_pixels, 1) * inverse;
  at.set(planes.guide + score,
         at(planes.mask) > 0 ? at(planes.measured + score) - removed : at(planes.guide + score));
  if (!step.finds_variance) return;
  // The patches' errors differ a little, so their mean has less than each.
  const V left = over_patches(planes.left + k * patch_pixels, 1) * inverse;
  at.set(planes.variance + score, left * Real{0.9} + at(planes.noise + score) * Real{0.005});
}

/// A pixel that stands out from its neighbours has no like among them, so it keeps what sets it
/// apart. So does one that would lose more than noise.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void run_step(Protect /*step*/, const TilePixel<Team>& at, int /*k*/) {
  const TilePlanes& planes = at.tile.planes;
  const auto around = [&](int plane) {
    V sum{};
    for (int p = 0; p < patch_pixels; ++p)
      sum += p == own_patch_pixel ? V{} : at(plane, at.tile.patch[p]);
    return sum;
  };
  const V neighbours = greater(around(planes.mask), broadcast<Team>(1));
  const auto contrast = [&](int k) {
    return at(planes.measured + k) - around(planes.measured + k) / neighbours;
  };
  const auto removed = [&](int k) { return at(planes.measured + k) - at(planes.guide + k); };
  V apart = broadcast<Team>(epsilon<Real>);
  V overlap{};
  V lost{};
  for (int k = 0; k < planes.rank; ++k) {
    const V weight = at(planes.inverse_noise + k);
    const V own = contrast(k);
    apart += own * own * weight;
    overlap += own * removed(k) * weight;
    lost += removed(k) * removed(k) * weight;
  }
  const V stands_out = implausibility<Team>(apart * neighbours / (neighbours + 1), planes.rank);
  const V kept = implausibility<Team>(lost, planes.rank);
  for (int k = 0; k < planes.rank; ++k) {
    const V direction = contrast(k) * stands_out / apart;
    const V taken = (removed(k) - direction * overlap) * (1 - kept);
    const V variance = at(planes.variance + k);
    const V raw_share = greater(kept, direction * contrast(k) * at(planes.inverse_noise + k));
    at.set(planes.estimate + k, at(planes.measured + k) - taken);
    at.set(planes.variance + k,
           greater(variance, variance + (at(planes.noise + k) - variance) * raw_share));
  }
}

}  // namespace entrospec::kernels
