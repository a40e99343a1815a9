// The boundary at which the instruction set is picked. lane_kernels.cpp is compiled once for each.
#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <vector>

#include "core/samples.hpp"
#include "core/state.hpp"
#include "entrospec/outcome.hpp"
#include "simd/fourier_tables.hpp"

namespace entrospec::simd {

inline constexpr int max_lanes = 16;

template <class Real>
struct Spectrum {
  const Real* input;
  Real* output;
  Outcome* outcome;
  kernels::State<Real> state;
  /// Null where it is not wanted.
  Real* uncertainty = nullptr;
  /// Room for its coefficients while it waits for its group; without it, it is transformed again.
  Real* coefficients = nullptr;
};

enum class Stage : std::uint8_t {
  load,
  forward,
  noise,
  search,
  local,
  inverse,
  guard,
  store,
  count
};

/// What one thread needs to filter packs of spectra.
template <class Real>
struct LaneContext {
  kernels::Program<Real> program;
  const FourierPlan<Real>* fourier;
  /// LaneKernels::workspace_bytes of them, aligned to 64.
  std::byte* workspace;
  /// For benchmarks: where not null, the seconds of each Stage are added here.
  double* stage_seconds;
};

/// `count` spectra of a chunk, from `first` on.
struct Slice {
  std::size_t stride, points, first, count;
};

/// result += factor left right, all by rows but `left`, which has both its steps.
template <class Real>
struct Product {
  std::size_t rows, inner, columns;
  Real factor;
  const Real* left;
  std::size_t left_row_step, left_inner_step;
  const Real* right;
  Real* result;
  std::size_t result_row_step;
};

template <class Real>
struct LaneKernels {
  const char* name;
  int lanes;
  std::size_t (*workspace_bytes)(const LaneContext<Real>& context);
  /// Filters up to `lanes` spectra. If they need different recipes, it only sets their `state` and
  /// returns false: regroup them by cutoff, and call again with `measured` set.
  bool (*filter)(const LaneContext<Real>& context, Spectrum<Real>* spectra, int count,
                 bool measured);
  /// The same for `lanes` spectra that lie side by side, with their points `stride` apart, as in
  /// BSQ and BIL. They need no transposing. It gives up, with false, on any spectrum that is
  /// damaged.
  bool (*filter_interleaved)(const LaneContext<Real>& context, Spectrum<Real>* spectra,
                             std::size_t stride);
  /// Sets each `state` and status, and stores program.bins centred coefficients of each spectrum.
  void (*inspect)(const LaneContext<Real>& context, Spectrum<Real>* spectra, int count,
                  kernels::Complex<Real>* coefficients);
  /// For spectra that have their `state` and one recipe: what each candidate alone removes from
  /// each, as complex coefficients up to the horizon, and its risk.
  void (*try_candidates)(const LaneContext<Real>& context, Spectrum<Real>* spectra, int count,
                         Real* removed, Real* risks);
  void (*to_rows)(const void* chunk, const kernels::Encoding& encoding, Slice slice, Real* rows);
  void (*from_rows)(const Real* rows, Slice slice, Real* chunk);
  /// A row of the result does not depend on its place, as it would with a BLAS.
  void (*multiply)(const Product<Real>& product);
};

/// Defined for 16 bytes, and on x86-64 for 32 and 64.
template <class Real, int Bytes>
const LaneKernels<Real>& lane_kernels_of_width();

/// Those that this CPU can run, the widest last.
template <class Real>
std::vector<const LaneKernels<Real>*> usable_lane_kernels();

/// The widest, unless ENTROSPEC_SIMD names another, or a pack this long would take too much memory.
template <class Real>
const LaneKernels<Real>& pick_lane_kernels(int length);

}  // namespace entrospec::simd
