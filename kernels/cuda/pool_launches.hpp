// The host's view of the kernels of --pool. Every pointer is to device memory, and every call only
// queues.
#pragma once

#include <cuda_runtime_api.h>

#include "maps/resident_steps.hpp"
#include "maps/tile.hpp"

namespace entrospec::cuda {

template <class Real>
struct ResidentLaunches {
  static void run(const kernels::RowStep<Real>& step, cudaStream_t stream);
  static void run(const kernels::GuardStep<Real>& step, cudaStream_t stream);
};

template <class Real>
struct PoolLaunches {
  using Pool = kernels::PoolProgram<Real>;
  using Planes = kernels::Planes<Real>;

  static void weigh(const kernels::Weighing<Real>& weighing, const Real* rows, std::size_t count,
                    double* weighed, cudaStream_t stream);
  /// `scratch` has twice `points` for each row.
  static void score(const Pool& pool, const Real* rows, std::size_t count,
                    kernels::Complex<Real>* scratch, Planes planes, cudaStream_t stream);
  static void shrink(const Pool& pool, std::size_t count, Planes planes, cudaStream_t stream);
  static void expand(const Pool& pool, std::size_t count, Planes planes, bool keeps_sign,
                     Real* values, Real* errors, cudaStream_t stream);
  static void run_on_tile(const kernels::Tile<Real>& tile, const kernels::Area& area,
                          const kernels::TileStep<Real>& step, cudaStream_t stream);
};

}  // namespace entrospec::cuda
