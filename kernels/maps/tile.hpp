// A tile of score images, and the steps of --spatial on it. Each step is a function of one pixel,
// which reads planes that the step before it left. A team is one thread, with a pixel in each lane.
#pragma once

#include <variant>

#include "maps/program.hpp"

namespace entrospec::kernels {

inline constexpr int patch_pixels = 9;
inline constexpr int own_patch_pixel = patch_pixels / 2;
inline constexpr int window_pixels = 49;
/// The patches of a window cover no more than so many pixels.
inline constexpr int most_covered_pixels = 225;
inline constexpr int max_blur_reach = 24;
/// A thread of the patch step has a stack of at most so many values. scripts/gpu-cost.sh checks.
inline constexpr std::size_t patch_stack_values = 2304;

/// Where each group of planes starts. Those before `guide` are the input, and those from
/// `estimate` to there are also the output.
struct TilePlanes {
  int rank;
  int measured = 0;
  /// 1 where there is a usable pixel. Elsewhere, all the input is 0.
  int mask = rank;
  int estimate = mask + 1, variance = estimate + rank, noise = variance + rank;
  int guide = noise + rank;
  /// The last round in which the patch around each pixel was filtered.
  int round = guide + rank;
  // The guide's working planes.
  int half = round + 1, blurred = half + rank + 1, risk = blurred + rank + 1;
  /// Apart from `risk`, whose border must stay 0 where a vector runs past the image.
  int mean_risk = risk + rank;
  int best = mean_risk + rank, total = best + rank;
  // The patches' take their place. `weight` is the inverse of the scores' mean noise.
  int weight = half, left = weight + 1, removed = left + rank;
  int count = greater(total + rank, removed + rank * patch_pixels);
};

template <class Real>
struct Tile {
  /// The back end sets these two.
  Real* memory;
  PoolProgram<Real> pool;
  std::size_t plane_size;
  int pitch;
  TilePlanes planes;
  /// The pixels of a patch, and those beside a pixel, from the middle one.
  std::array<int, patch_pixels> patch, neighbours;
  /// The correlation of the noise between the pixels of a patch.
  std::array<Real, patch_pixels * patch_pixels> sharing;
};

/// Where a step runs, in each of `planes` planes. It may run past `columns` by less than a vector.
struct Area {
  int first, columns, rows, row_pitch, planes;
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

/// Of each score, at the guide's level.
struct FindNoise {};

struct PatchStep {
  /// From 1 up.
  int round;
  bool finds_variance;
  /// The pixels whose patches are compared, from the middle one.
  std::array<int, window_pixels> window;
  /// Each pixel that those patches cover, once; and which of them each pixel of each patch is.
  int covered_count;
  std::array<int, most_covered_pixels> covered;
  std::array<std::uint8_t, patch_pixels * window_pixels> covered_index;
};

struct Gather {
  int round;
  bool finds_variance;
};
struct Protect {};

template <class Real>
using TileStep =
    std::variant<Blur<Real>, Risk<Real>, Blend<Real>, FindNoise, PatchStep, Gather, Protect>;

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
