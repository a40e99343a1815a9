// The steps of --pool (kernels/maps/) for one instruction set, with a pixel in each lane.
#pragma once

#include "maps/guarded_tile.hpp"
#include "maps/tile.hpp"

namespace entrospec::simd {

/// Pixels as rows, with the planes of their scores. Those and `scratch` are aligned for any vector.
template <class Real>
struct PixelRows {
  const Real* rows;
  std::size_t count;
  kernels::Planes<Real> planes;
  /// `pixel_scratch_rows` times the points and two more, for each lane.
  Real* scratch;
};
inline constexpr std::size_t pixel_scratch_rows = 4;

/// For the guard of maps: the residual of one box, summed over each band of one width.
template <class Real>
struct BandSums {
  std::ptrdiff_t count;
  Real *sums, *variances;
  /// For each band: the share of that variance that is left, and how a sum adds to it.
  const Real *shares, *skews;
  /// Of a squared sum, in standard deviations.
  Real limit;
};

template <class Real>
ENTROSPEC_INLINE bool is_loud(const BandSums<Real>& bands, std::ptrdiff_t j) {
  return kernels::is_loud(bands.sums[j], bands.variances[j], bands.shares[j], bands.skews[j],
                          bands.limit);
}

template <class Real>
struct PoolKernels {
  std::size_t lanes;
  /// False where a row may be constant or have gaps.
  bool (*is_sound)(const Real* row, std::size_t points);
  /// The weighed rows are `pitch` apart.
  void (*weigh)(const kernels::Weighing<Real>& weighing, const PixelRows<Real>& pixels,
                Real* weighed, std::size_t pitch);
  void (*score)(const kernels::PoolProgram<Real>& pool, const PixelRows<Real>& pixels);
  void (*shrink)(const kernels::PoolProgram<Real>& pool, const PixelRows<Real>& pixels);
  /// `errors` may be null.
  void (*expand)(const kernels::PoolProgram<Real>& pool, const PixelRows<Real>& pixels,
                 bool keeps_sign, Real* values, Real* errors);
  void (*run_on_tile)(const kernels::Tile<Real>& tile, const kernels::Area& area,
                      const kernels::TileStep<Real>& step);
  /// Sets `bands` from those of half their width, of which every other one is a half if they
  /// `overlap`.
  void (*widen_bands)(const Real* sums, const Real* variances, bool overlap,
                      const BandSums<Real>& bands);
  bool (*has_loud_band)(const BandSums<Real>& bands);
};

template <class Real, int Bytes>
const PoolKernels<Real>& pool_kernels_of_width();

/// For the instruction set that `pick_lane_kernels` picks.
template <class Real>
const PoolKernels<Real>& pick_pool_kernels();

}  // namespace entrospec::simd
