// The second estimate of --spatial: a Wiener step on each patch of scores, with the mean and the
// covariance of the guide's similar patches nearby. Along an edge those have the edge too, so it
// stays.
#pragma once

#include "maps/local_axes.hpp"
#include "maps/patch_wiener.hpp"

namespace entrospec::kernels {

/// About so many of the window's patches count.
inline constexpr int similar_patches = 20;
/// The variance of the like patches' own mean, as a share of the noise. With less, the error bars
/// of sparse counts cover too little.
inline constexpr double error_of_guide = 0.03;
/// The errors of the patches that hold a pixel differ, so their mean has this share of each's. Both
/// were set on the coverage that bench/maps.py prints.
inline constexpr double error_of_patch_mean = 0.7;
/// Going back to the estimate of its kind costs a pixel little, so its loss counts so many times.
/// That serves the curved edge of a particle in vacuum.
inline constexpr double loss_caution = 1.5;

/// A pixel's own few counts give its noise poorly, and would weigh its downward noise the most.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void run_step(FindNoise /*step*/, const TilePixel<Team>& at, int /*k*/) {
  const TilePlanes& planes = at.tile.planes;
  V total{};
  for (int k = 0; k < planes.rank; ++k) {
    const V noise =
        score_noise_at<Team>(at.tile.pool, k, [&](int m) { return at(planes.guide + m); });
    at.set(planes.noise + k, noise * at(planes.mask));
    total += noise;
  }
  at.set(planes.weight, at(planes.mask) * static_cast<Real>(planes.rank) / total);
}

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
class PatchFilter {
 public:
  ENTROSPEC_STEP PatchFilter(const PatchStep& step, const TilePixel<Team>& at)
      : step_(step), at_(at), tile_(at.tile), planes_(at.tile.planes), rank_(planes_.rank) {}

  ENTROSPEC_STEP void run() {
    weigh_window();
    remove_mean();
    LocalAxes<Team> axes;
    axes.size = rank_;
    set_noise(axes);
    set_spread(axes);
    axes.find();
    ENTROSPEC_ROLLED
    for (int axis = 0; axis < rank_; ++axis) {
      // Along the other axes, the patch is the mean of its like.
      const V share = unit_ramp<Team>(
          axes.spread[axis][axis] * static_cast<Real>(0.5 / signal_beyond_guide) - 1);
      if (Team::any(share > 0)) keep_signal(axes, axis, share);
    }
    at_.set(planes_.round, broadcast<Team>(static_cast<Real>(step_.round)));
  }

 private:
  ENTROSPEC_INLINE V guide(int k, int offset) const { return at_(planes_.guide + k, offset); }
  ENTROSPEC_INLINE int removed(int k, int p) const {
    return planes_.removed + k * patch_pixels + p;
  }

  /// Twice the logarithm of each patch's distance from this one.
  ENTROSPEC_STEP void measure_distances(V* distances) const {
    constexpr double negligible_distance = 0.01;
    for (int w = 0; w < window_pixels; ++w)
      distances[w] = broadcast<Team>(Real{negligible_distance} * static_cast<Real>(rank_));
    ENTROSPEC_ROLLED
    for (int k = 0; k < rank_; ++k) {
      for (int first = 0; first < patch_pixels; first += 3) {
        V own[3];
        V weights[3];
        ENTROSPEC_UNROLL
        for (int p = 0; p < 3; ++p) {
          own[p] = guide(k, tile_.patch[first + p]);
          weights[p] = at_(planes_.weight, tile_.patch[first + p]);
        }
        ENTROSPEC_ROLLED
        for (int w = 0; w < window_pixels; ++w) {
          ENTROSPEC_UNROLL
          for (int p = 0; p < 3; ++p) {
            const V difference = guide(k, step_.window[w] + tile_.patch[first + p]) - own[p];
            distances[w] += difference * difference * weights[p];
          }
        }
      }
    }
    ENTROSPEC_ROLLED
    for (int w = 0; w < window_pixels; ++w) {
      distances[w] = at_(planes_.mask, step_.window[w]) > 0 ? Team::rough_log2(distances[w]) * 2
                                                            : broadcast<Team>(1000);
    }
  }

  /// The weights sum to 1. They fall to 0 over half an octave of distance, so that the result has
  /// no jumps.
  ENTROSPEC_STEP void weigh_window() {
    V* const distances = weights_;
    measure_distances(distances);
    V limit = broadcast<Team>(48);
    V total{};
    Real step = 32;
    for (int halvings = 13; halvings >= 0; --halvings, step /= 2) {
      V sums[2] = {unit_ramp<Team>(limit - distances[0])};
      ENTROSPEC_ROLLED
      for (int w = 1; w < window_pixels; w += 2) {
        sums[0] += unit_ramp<Team>(limit - distances[w]);
        sums[1] += unit_ramp<Team>(limit - distances[w + 1]);
      }
      total = sums[0] + sums[1];
      if (halvings > 0)
        limit += total < similar_patches ? broadcast<Team>(step) : broadcast<Team>(-step);
    }
    const V inverse = 1 / greater(total, broadcast<Team>(1));
    ENTROSPEC_ROLLED
    for (int w = 0; w < window_pixels; ++w) {
      weights_[w] = unit_ramp<Team>(limit - distances[w]) * inverse;
      roots_[w] = Team::root(weights_[w]);
    }
  }

  /// At first, all that differs from the mean of the like patches is removed.
  ENTROSPEC_STEP void remove_mean() {
    ENTROSPEC_ROLLED
    for (int k = 0; k < rank_; ++k) {
      const V own = guide(k, 0);
      V means[patch_pixels] = {};
      ENTROSPEC_ROLLED
      for (int w = 0; w < window_pixels; ++w) {
        ENTROSPEC_UNROLL
        for (int p = 0; p < patch_pixels; ++p)
          means[p] += (guide(k, step_.window[w] + tile_.patch[p]) - own) * weights_[w];
      }
      centres_[k] = own + means[own_patch_pixel];
      ENTROSPEC_UNROLL
      for (int p = 0; p < patch_pixels; ++p) {
        const int offset = tile_.patch[p];
        departures_[k][p] =
            (at_(planes_.measured + k, offset) - own - means[p]) * at_(planes_.mask, offset);
        at_.set(removed(k, p), departures_[k][p]);
      }
      at_.set(planes_.left + k, V{});
    }
  }

  /// One noise serves the patch, but for a factor at each pixel.
  ENTROSPEC_STEP void set_noise(LocalAxes<Team>& axes) {
    V count{};
    for (const int offset : tile_.patch) count += at_(planes_.mask, offset);
    share_of_pixel_ = 1 / greater(count, broadcast<Team>(1));
    const auto mean = [&](int plane) {
      V sum{};
      for (const int offset : tile_.patch) sum += at_(plane, offset) * at_(planes_.mask, offset);
      return sum * share_of_pixel_;
    };
    V levels[max_mixed_scores];
    V total{};
    ENTROSPEC_ROLLED
    for (int k = 0; k < rank_; ++k) {
      const V noise = count > 0 ? mean(planes_.noise + k) : broadcast<Team>(1);
      inverse_units_[k] = 1 / Team::root(noise);
      levels[k] = mean(planes_.guide + k);
      total += noise;
    }
    for (int p = 0; p < patch_pixels; ++p) {
      const V weight = at_(planes_.weight, tile_.patch[p]);
      deviations_[p] = weight > 0 ? Team::root(static_cast<Real>(rank_) / (weight * total)) : V{};
    }
    const Real* slopes = tile_.pool.pair_noise;
    ENTROSPEC_ROLLED
    for (int k = 1; k < rank_; ++k) {
      for (int l = 0; l < k; ++l, slopes += rank_) {
        V covariance{};
        for (int m = 0; m < rank_; ++m) covariance += levels[m] * slopes[m];
        axes.mixing[k][l] = covariance * inverse_units_[k] * inverse_units_[l];
      }
    }
  }

  /// The middle pixels of the like patches show the axes as well as all their pixels do.
  ENTROSPEC_STEP void set_spread(LocalAxes<Team>& axes) {
    V* const weighted = like_[0];
    ENTROSPEC_ROLLED
    for (int k = 0; k < rank_; ++k) {
      for (int w = 0; w < window_pixels; ++w)
        weighted[w] = (guide(k, step_.window[w]) - centres_[k]) * weights_[w];
      for (int l = 0; l <= k; ++l) {
        const auto term = [&](int w) {
          return (guide(l, step_.window[w]) - centres_[l]) * weighted[w];
        };
        V sums[3] = {term(0)};
        ENTROSPEC_ROLLED
        for (int w = 1; w < window_pixels; w += 3) {
          ENTROSPEC_UNROLL
          for (int n = 0; n < 3; ++n) sums[n] += term(w + n);
        }
        axes.spread[k][l] = (sums[0] + sums[1] + sums[2]) * inverse_units_[k] * inverse_units_[l];
      }
    }
  }

  /// Sets `like_` to the like patches along one axis.
  ENTROSPEC_STEP void project_window(const V* reader) {
    V covered[most_covered_pixels];
    ENTROSPEC_ROLLED
    for (int i = 0; i < step_.covered_count; ++i) {
      V sum{};
      for (int k = 0; k < rank_; ++k) sum += (guide(k, step_.covered[i]) - centres_[k]) * reader[k];
      covered[i] = sum;
    }
    ENTROSPEC_ROLLED
    for (int first = 0; first < patch_pixels; first += 3) {
      const auto value = [&](int p, int w) {
        return covered[step_.covered_index[(first + p) * window_pixels + w]];
      };
      V means[3] = {};
      ENTROSPEC_ROLLED
      for (int w = 0; w < window_pixels; ++w) {
        ENTROSPEC_UNROLL
        for (int p = 0; p < 3; ++p) means[p] += value(p, w) * weights_[w];
      }
      ENTROSPEC_ROLLED
      for (int w = 0; w < window_pixels; ++w) {
        ENTROSPEC_UNROLL
        for (int p = 0; p < 3; ++p) like_[first + p][w] = (value(p, w) - means[p]) * roots_[w];
      }
    }
  }

  /// Takes this `share` of an axis's signal out of what is removed.
  ENTROSPEC_STEP void keep_signal(const LocalAxes<Team>& axes, int axis, V share) {
    V reader[max_mixed_scores];
    V image[max_mixed_scores];
    axes.describe(axis, reader, image);
    V signal[patch_pixels] = {};
    for (int k = 0; k < rank_; ++k) {
      reader[k] *= inverse_units_[k];
      ENTROSPEC_UNROLL
      for (int p = 0; p < patch_pixels; ++p) signal[p] += departures_[k][p] * reader[k];
    }
    project_window(reader);
    const PatchWiener<Team> wiener(tile_.sharing.data(), deviations_, like_);
    V noise[patch_pixels];
    for (int p = 0; p < patch_pixels; ++p) noise[p] = signal[p];
    wiener.find_noise(noise);
    const V left = step_.finds_variance ? wiener.variance_left() * share_of_pixel_ * share : V{};
    const auto add = [&](int plane, V value) ENTROSPEC_INLINE_LAMBDA {
      at_.set(plane, share > 0 ? at_(plane) + value : at_(plane));
    };
    for (int k = 0; k < rank_; ++k) {
      const V factor = image[k] * share / inverse_units_[k];
      ENTROSPEC_UNROLL
      for (int p = 0; p < patch_pixels; ++p) add(removed(k, p), (noise[p] - signal[p]) * factor);
      add(planes_.left + k, left * image[k] * image[k]);
    }
  }

  const PatchStep& step_;
  const TilePixel<Team>& at_;
  const Tile<Real>& tile_;
  const TilePlanes& planes_;
  int rank_;
  V weights_[window_pixels], roots_[window_pixels];
  /// For each score: the like patches' mean at the middle, and the patch less their mean.
  V centres_[max_mixed_scores], departures_[max_mixed_scores][patch_pixels];
  /// The inverse of each score's noise, and each pixel's noise over the patch's.
  V inverse_units_[max_mixed_scores], deviations_[patch_pixels];
  V share_of_pixel_;
  V like_[patch_pixels][window_pixels];
};

template <class Team>
ENTROSPEC_STEP void run_step(const PatchStep& step, const TilePixel<Team>& at, int /*k*/) {
  PatchFilter<Team>(step, at).run();
}

/// The guide becomes the mean of what the patches that hold a pixel make of it.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void run_step(const Gather& step, const TilePixel<Team>& at, int k) {
  const TilePlanes& planes = at.tile.planes;
  V count{};
  V removed{};
  V left{};
  for (int p = 0; p < patch_pixels; ++p) {
    const int offset = -at.tile.patch[p];
    const auto counts =
        at(planes.round, offset) * at(planes.mask, offset) == static_cast<Real>(step.round);
    count += counts ? broadcast<Team>(1) : V{};
    removed += counts ? at(planes.removed + k * patch_pixels + p, offset) : V{};
    left += counts ? at(planes.left + k, offset) : V{};
  }
  const auto is_covered = at(planes.mask) * count > 0;
  at.set(planes.guide + k,
         is_covered ? at(planes.measured + k) - removed / count : at(planes.guide + k));
  if (!step.finds_variance) return;
  const V share =
      left / count * static_cast<Real>(error_of_patch_mean) + static_cast<Real>(error_of_guide);
  at.set(planes.variance + k, is_covered ? share * at(planes.noise + k) : at(planes.variance + k));
}

/// A pixel that stands out from its neighbours has no like among them, so in what sets it apart it
/// keeps the estimate of its kind. It keeps all of that where it would lose more than noise.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void run_step(Protect /*step*/, const TilePixel<Team>& at, int /*k*/) {
  const TilePlanes& planes = at.tile.planes;
  const auto around = [&](int plane) {
    V sum{};
    for (int p = 0; p < patch_pixels; ++p)
      sum += p == own_patch_pixel ? V{} : at(plane, at.tile.neighbours[p]);
    return sum;
  };
  const V neighbours = greater(around(planes.mask), broadcast<Team>(1));
  const auto contrast = [&](int k) {
    return at(planes.measured + k) - around(planes.measured + k) / neighbours;
  };
  const auto removed = [&](int k) { return at(planes.measured + k) - at(planes.guide + k); };
  const auto inverse_noise = [&](int k) {
    return at(planes.mask) > 0 ? 1 / at(planes.noise + k) : V{};
  };
  const auto change = [&](int k) { return at(planes.guide + k) - at(planes.estimate + k); };
  V apart = broadcast<Team>(epsilon<Real>);
  V overlap{};
  V lost{};
  for (int k = 0; k < planes.rank; ++k) {
    const V weight = inverse_noise(k);
    const V own = contrast(k);
    apart += own * own * weight;
    overlap += own * change(k) * weight;
    lost += removed(k) * removed(k) * weight;
  }
  const V stands_out = implausibility<Team>(apart * neighbours / (neighbours + 1), planes.rank);
  const V kept = implausibility<Team>(lost * static_cast<Real>(loss_caution), planes.rank);
  for (int k = 0; k < planes.rank; ++k) {
    const V direction = contrast(k) * stands_out / apart;
    const V variance = at(planes.variance + k);
    const V raw_share = greater(kept, direction * contrast(k) * inverse_noise(k));
    at.set(planes.estimate + k,
           at(planes.estimate + k) + (change(k) - direction * overlap) * (1 - kept));
    at.set(planes.variance + k,
           greater(variance, variance + (at(planes.noise + k) - variance) * raw_share));
  }
}

}  // namespace entrospec::kernels
