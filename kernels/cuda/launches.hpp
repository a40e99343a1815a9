// The host's view of the kernels. Every pointer is to device memory, and every call only queues.
#pragma once

#include <cuda_runtime_api.h>

#include <cstddef>
#include <functional>
#include <span>

#include "core/rows.hpp"
#include "core/samples.hpp"
#include "core/state.hpp"
#include "entrospec/options.hpp"
#include "entrospec/outcome.hpp"
#include "fourier/search.hpp"

namespace entrospec::cuda {

/// Device memory moves in sectors of this many bytes, so each spectrum's rows start at one.
inline constexpr int sector_bytes = 32;

/// So many values, rounded up to whole sectors.
template <class T>
ENTROSPEC_INLINE int in_sectors(int values) {
  constexpr int unit = sector_bytes / sizeof(T);
  return (values + unit - 1) / unit * unit;
}

/// What the kernels pass on about one spectrum.
template <class Real>
struct alignas(sector_bytes) SpectrumState {
  kernels::State<Real> state;
  kernels::Tails<Real> tails;
  Outcome outcome;
};

/// A row for each spectrum.
template <class T>
struct RowArray {
  T* values;
  int pitch;

  ENTROSPEC_INLINE T* operator[](std::size_t spectrum) const { return values + spectrum * pitch; }
};

/// The arrays of one chunk.
template <class Real>
struct Batch {
  using Complex = kernels::Complex<Real>;

  kernels::Program<Real> program;
  std::size_t count;
  const Real* input;
  Real* output;
  /// Either may be null.
  Outcome* outcomes;
  Real* uncertainty;

  SpectrumState<Real>* states;
  /// For each OutputTerm. The first also serves the forward transform.
  std::array<RowArray<Real>, kernels::max_output_terms> samples;
  std::array<RowArray<Complex>, kernels::max_output_terms> coefficients;
  /// What one kernel leaves for a later one: kernels::Rows and SearchSpace explain them.
  RowArray<Complex> band;
  RowArray<Real> shapes, errors;
  /// For the working arrays that do not fit in shared memory.
  RowArray<std::byte> overflow;
  /// In a search: the cutoff index of each spectrum, and the spectra from the highest down.
  int* cutoff_indices;
  int* schedule;
};

/// The most bytes that a kernel's working arrays take for one spectrum: those that are worth shared
/// memory, and all of them.
struct RoomSize {
  int fast = 0, all = 0;
};

/// One for each recipe.
using RoomSizes = std::span<const RoomSize>;

template <class Real>
struct PointLaunches {
  static RoomSize room(const kernels::Program<Real>& program, kernels::Pass pass);
  static void prepare(const Batch<Real>& batch, cudaStream_t stream);
  static void finish(const Batch<Real>& batch, cudaStream_t stream);
};

template <class Real>
struct BandLaunches {
  static RoomSize measuring_room(const kernels::Program<Real>& program);
  static RoomSize refining_room(const kernels::Recipe<Real>& recipe);
  static void measure(const Batch<Real>& batch, cudaStream_t stream);
  static void refine(const Batch<Real>& batch, RoomSizes rooms, cudaStream_t stream);
};

/// In a large batch, a few spectra take many times as long as the typical ones.
enum class SearchLength : std::uint8_t { usual, longer };

template <class Real>
struct SearchLaunches {
  static RoomSize room(const kernels::Program<Real>& program, const kernels::Recipe<Real>& recipe);
  static void search(const Batch<Real>& batch, RoomSizes rooms, SearchLength length,
                     cudaStream_t stream);
};

struct ChunkShape {
  std::size_t count, points, stride;
};

template <class Real>
struct Relayout {
  static void to_rows(const void* chunk, kernels::Encoding encoding, ChunkShape shape, Real* rows,
                      cudaStream_t stream);
  static void from_rows(const Real* rows, ChunkShape shape, Real* chunk, cudaStream_t stream);
  /// Copies so many of `all`, by their `numbers`.
  static void gather(const Real* all, const std::size_t* numbers, ChunkShape shape, Real* rows,
                     cudaStream_t stream);
};

/// The values that stand for a gap, each in up to two spellings.
template <class Real>
struct Fills {
  int count;
  std::array<Real, 2 * max_fill_values> values;
};

/// Copies `from` to `to`, with NaN for each fill value.
template <class Real>
void mark_fills(const Real* from, Real* to, std::size_t values, const Fills<Real>& fills,
                cudaStream_t stream);

/// Orders `schedule` by falling `cutoff_indices`: the longest searches start first, a warp's groups
/// share a recipe, and the spectra that are passed through are compacted at the end. `room(n,
/// bytes)` gives Thrust its nth working array.
void group_by_cutoff(int* cutoff_indices, int* schedule, std::size_t count,
                     const std::function<void*(int, std::size_t)>& room, cudaStream_t stream);

/// Whether this build has code that the current device can run.
cudaError_t probe_kernel_image();

}  // namespace entrospec::cuda
