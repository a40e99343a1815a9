// The host's view of the kernels. Every pointer is to device memory, and every call only queues.
#pragma once

#include <cuda_runtime_api.h>

#include <cstddef>

#include "entrospec/options.hpp"
#include "entrospec/outcome.hpp"
#include "samples.hpp"
#include "state.hpp"

namespace entrospec::cuda {

/// What the kernels pass on about one spectrum.
template <class Real>
struct SpectrumState {
  kernels::State<Real> state;
  Outcome outcome;
};

/// The arrays of one chunk, each with a row for each spectrum.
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
  std::array<Real*, kernels::max_output_terms> samples;
  std::array<Complex*, kernels::max_output_terms> coefficients;
  /// `rows_size` values for each spectrum.
  Real* rows;
  /// In a search: the rung of each spectrum, and their indices from the highest rung down.
  int* rungs;
  int* schedule;
  /// `scratch_size` values for each spectrum.
  Complex* scratch;
  /// program.max_pole_candidates systems for each spectrum, padded to program.max_fitted_terms.
  kernels::Complex<double>* pole_matrices;
  kernels::Complex<double>* pole_solutions;
  const int* pole_failures;
};

template <class Real>
struct Launches {
  static std::size_t scratch_size(const kernels::Program<Real>& program);
  static std::size_t rows_size(const kernels::Program<Real>& program);
  /// Of one block of the search kernel.
  static std::size_t search_shared_bytes(const kernels::Program<Real>& program);

  static void prepare(const Batch<Real>& batch, cudaStream_t stream);
  static void measure(const Batch<Real>& batch, cudaStream_t stream);
  static void pole_equations(const Batch<Real>& batch, cudaStream_t stream);
  static void search(const Batch<Real>& batch, cudaStream_t stream);
  static void refine(const Batch<Real>& batch, cudaStream_t stream);
  static void finish(const Batch<Real>& batch, cudaStream_t stream);
};

struct ChunkShape {
  std::size_t count, points, stride;
};

template <class Real>
struct Relayout {
  static void to_rows(const void* chunk, kernels::Encoding encoding, ChunkShape shape, Real* rows,
                      cudaStream_t stream);
  static void from_rows(const Real* rows, ChunkShape shape, Real* chunk, cudaStream_t stream);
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

/// Orders `schedule` by falling `rungs`: the longest searches start first, a block's warps share a
/// recipe, and the spectra that are passed through are compacted at the end.
void group_by_rung(int* rungs, int* schedule, std::size_t count, cudaStream_t stream);

/// Whether this build has code that the current device can run.
cudaError_t probe_kernel_image();

}  // namespace entrospec::cuda
