// The kernels of --pool: a warp for each pixel along its spectrum, and a thread among its scores.
#include "cuda/pool_launches.hpp"
#include "cuda/teams.cuh"
#include "maps/guide.hpp"
#include "maps/patches.hpp"
#include "maps/pixel.hpp"
#include "maps/shrink.hpp"

namespace entrospec::cuda {
namespace {

template <class Real>
__global__ void __launch_bounds__(block_threads, 2)
    weigh_kernel(const kernels::Weighing<Real> weighing, const Real* rows, std::size_t count,
                 double* weighed) {
  if (warp_index() >= count) return;
  double* const row = weighed + warp_index() * (weighing.points + kernels::weighing_columns);
  kernels::weigh_pixel<Warp<Real>>(weighing, rows + warp_index() * weighing.points,
                                   [row](int j, Real value) { row[j] = value; });
}

template <class Real>
__global__ void __launch_bounds__(block_threads, 2)
    score_kernel(const kernels::PoolProgram<Real> pool, const Real* rows, std::size_t count,
                 kernels::Complex<Real>* scratch, kernels::Planes<Real> planes) {
  if (warp_index() >= count) return;
  const std::size_t start = warp_index() * pool.points;
  kernels::score_pixel<Warp<Real>>(pool, rows + start, scratch + 2 * start,
                                   planes.at(warp_index()));
}

template <class Real>
__global__ void __launch_bounds__(block_threads, 2)
    shrink_kernel(const kernels::PoolProgram<Real> pool, std::size_t count,
                  kernels::Planes<Real> planes) {
  if (thread_index() < count)
    kernels::Shrinker<Thread<Real>>(pool, planes.at(thread_index())).run();
}

template <class Real>
__global__ void __launch_bounds__(block_threads, 2)
    expand_kernel(const kernels::PoolProgram<Real> pool, std::size_t count,
                  kernels::Planes<Real> planes, bool keeps_sign, Real* values, Real* errors) {
  if (warp_index() >= count) return;
  const std::size_t start = warp_index() * pool.points;
  kernels::expand_pixel<Warp<Real>>(pool, planes.at(warp_index()), keeps_sign, values + start);
  if (errors != nullptr)
    kernels::expand_errors<Warp<Real>>(pool, planes.at(warp_index()), errors + start);
}

template <class Real, class Step>
__global__ void __launch_bounds__(block_threads, 2)
    tile_kernel(const ENTROSPEC_IN_PLACE kernels::Tile<Real> tile, const kernels::Area area,
                const ENTROSPEC_IN_PLACE Step step) {
  const auto pixel = static_cast<int>(thread_index());
  if (pixel >= area.rows * area.columns) return;
  const int place = area.first + pixel / area.columns * area.row_pitch + pixel % area.columns;
  kernels::run_step<Thread<Real>>(step, {tile, tile.memory + place}, static_cast<int>(blockIdx.y));
}

}  // namespace

template <class Real>
void PoolLaunches<Real>::weigh(const kernels::Weighing<Real>& weighing, const Real* rows,
                               std::size_t count, double* weighed, cudaStream_t stream) {
  launch("weigh_kernel", weigh_kernel<Real>, warp_each(count), stream, weighing, rows, count,
         weighed);
}

template <class Real>
void PoolLaunches<Real>::score(const Pool& pool, const Real* rows, std::size_t count,
                               kernels::Complex<Real>* scratch, Planes planes,
                               cudaStream_t stream) {
  launch("score_kernel", score_kernel<Real>, warp_each(count), stream, pool, rows, count, scratch,
         planes);
}

template <class Real>
void PoolLaunches<Real>::shrink(const Pool& pool, std::size_t count, Planes planes,
                                cudaStream_t stream) {
  launch("shrink_kernel", shrink_kernel<Real>, thread_each(count), stream, pool, count, planes);
}

template <class Real>
void PoolLaunches<Real>::expand(const Pool& pool, std::size_t count, Planes planes, bool keeps_sign,
                                Real* values, Real* errors, cudaStream_t stream) {
  launch("expand_kernel", expand_kernel<Real>, warp_each(count), stream, pool, count, planes,
         keeps_sign, values, errors);
}

template <class Real>
void PoolLaunches<Real>::run_on_tile(const kernels::Tile<Real>& tile, const kernels::Area& area,
                                     const kernels::TileStep<Real>& step, cudaStream_t stream) {
  LaunchShape shape = thread_each(static_cast<std::size_t>(area.rows) * area.columns);
  shape.blocks.y = area.planes;
  std::visit(
      [&](const auto& own) {
        using Step = std::decay_t<decltype(own)>;
        launch("tile_kernel", tile_kernel<Real, Step>, shape, stream, tile, area, own);
      },
      step);
}

template struct PoolLaunches<float>;
template struct PoolLaunches<double>;

}  // namespace entrospec::cuda
