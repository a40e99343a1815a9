// A tile of score images, and the steps of --spatial on it. Each step is a function of one pixel,
// which reads planes that the step before it left. A team is one thread, with a pixel in each lane.
#pragma once

#include <variant>

#include "maps/program.hpp"

namespace entrospec::kernels {

inline constexpr int patch_pixels = 9;
inline constexpr int own_patch_pixel = patch_pixels / 2;
inline constexpr int window_pixels = 49;
/// So many scores share a Wiener step. More would need more similar patches than a window has.
inline constexpr int patch_scores = 2;
inline constexpr int patch_size = patch_scores * patch_pixels;
inline constexpr int max_blur_reach = 24;

/// Where each group of planes starts. The first four groups are the input, and `estimate` and
/// `variance` are also the output.
struct TilePlanes {
  int rank;
  int measured = 0;
  /// 1 where there is a usable pixel. Elsewhere, all the input is 0.
  int mask = rank;
  int estimate = mask + 1, variance = estimate + rank, noise = variance + rank;
  int guide = noise + rank;
  // The guide's working planes.
  int half = guide + rank, blurred = half + rank + 1, risk = blurred + rank + 1;
  int best = risk + rank, total = best + rank;
  // The patches' take their place.
  int inverse_noise = half, likeness = inverse_noise + rank, removed = likeness + window_pixels;
  int left = removed + patch_size;
  int count = greater(total + rank, left + patch_size);
};

template <class Real>
struct Tile {
  Real* memory;
  std::size_t plane_size;
  int pitch;
  TilePlanes planes;
  /// The pixels of a patch, and those whose patches are compared, from the middle one.
  std::array<int, patch_pixels> patch;
  std::array<int, window_pixels> window;
  /// The correlation of the noise between the pixels of a patch.
  std::array<Real, patch_pixels * patch_pixels> sharing;
};

/// Where a step runs, in each of `planes` planes. It may run past `columns` by less than a vector.
struct Area {
  int first, columns, rows, planes;
};

template <class Real>
struct Blur {
  int from, to, stride, reach;
  std::array<Real, max_blur_reach + 1> taps;
};

/// The unbiased risk of `blurred` over the noise. `own` is how much of a pixel's own noise that
/// holds; below 0, the input's estimate stands in for a blur.
template <class Real>
struct Risk {
  Real own;
};

/// Averages `blurred` into the guide, by the risks around each pixel.
template <class Real>
struct Blend {
  Real coldness;
  /// `fills` gives the guide where there is no pixel.
  bool fills, last;
};

struct InvertNoise {};
struct Likeness {};
/// Of the scores from `first` on.
struct PatchStep {
  int first, scores;
  bool finds_variance;
};
struct Gather : PatchStep {};
struct Protect {};

template <class Real>
using TileStep = std::variant<Blur<Real>, Risk<Real>, Blend<Real>, InvertNoise, Likeness, PatchStep,
                              Gather, Protect>;

/// One pixel's place in a tile.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
struct TilePixel {
  const Tile<Real>& tile;
  Real* place;

  ENTROSPEC_INLINE V operator()(int plane, int offset = 0) const {
    return Team::load(place + plane * tile.plane_size + offset);
  }
  ENTROSPEC_INLINE void set(int plane, V value) const {
    Team::store(value, place + plane * tile.plane_size);
  }
};

}  // namespace entrospec::kernels
