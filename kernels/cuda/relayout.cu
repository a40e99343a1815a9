// Type conversion and BSQ/BIL transposition, so that a chunk crosses the bus as the file has it.
#include "cuda/launches.hpp"
#include "cuda/teams.cuh"

namespace entrospec::cuda {
namespace {

/// The extra column spreads a tile's columns over the banks of shared memory.
constexpr int tile_pitch = warp_size + 1;

template <class Real>
__device__ Real sample_at(const void* chunk, const kernels::Encoding& encoding, std::size_t at) {
  return kernels::with_sample_type(encoding.type, [&](auto sample) {
    return kernels::decode<Real>(static_cast<const decltype(sample)*>(chunk)[at], encoding);
  });
}

template <class Real>
__global__ void __launch_bounds__(block_threads)
    convert_kernel(const void* chunk, kernels::Encoding encoding, ChunkShape shape, Real* rows) {
  const std::size_t spectrum = warp_index();
  if (spectrum >= shape.count) return;
  for (std::size_t j = Warp<Real>::rank(); j < shape.points; j += warp_size) {
    rows[spectrum * shape.points + j] =
        sample_at<Real>(chunk, encoding, spectrum * shape.points + j);
  }
}

/// A block takes 32 spectra by 32 points through shared memory, so that both sides coalesce.
template <class Real, bool ToRows>
__global__ void __launch_bounds__(block_threads)
    transpose_kernel(const void* from, kernels::Encoding encoding, ChunkShape shape, Real* to) {
  Real* tile = shared_memory<Real>();
  const int lane = Warp<Real>::rank();
  const int warp = static_cast<int>(threadIdx.x / warp_size);
  const std::size_t first_spectrum = std::size_t{blockIdx.x} * warp_size;
  const std::size_t first_point = std::size_t{blockIdx.y} * warp_size;
  const std::size_t start =
      kernels::spectrum_start(first_spectrum + lane, shape.stride, shape.points);
  const auto sweep = [&](bool interleaved, auto move) {
    for (int i = warp; i < warp_size; i += block_warps) {
      const int across = interleaved ? lane : i;
      const int along = interleaved ? i : lane;
      const std::size_t spectrum = first_spectrum + across;
      const std::size_t j = first_point + along;
      if (spectrum >= shape.count || j >= shape.points) continue;
      move(tile[across * tile_pitch + along],
           interleaved ? start + j * shape.stride : spectrum * shape.points + j);
    }
  };
  sweep(ToRows, [&](Real& cell, std::size_t at) { cell = sample_at<Real>(from, encoding, at); });
  __syncthreads();
  sweep(!ToRows, [&](Real& cell, std::size_t at) { to[at] = cell; });
}

template <class Real>
LaunchShape tiles_of(const ChunkShape& shape) {
  return {{blocks_for(shape.count, warp_size), blocks_for(shape.points, warp_size)},
          block_threads,
          sizeof(Real) * warp_size * tile_pitch};
}

template <class Real>
__global__ void fill_kernel(const Real* from, Real* to, std::size_t values,
                            const Fills<Real> fills) {
  const std::size_t k = std::size_t{blockIdx.x} * blockDim.x + threadIdx.x;
  if (k >= values) return;
  Real value = from[k];
  ENTROSPEC_UNROLL
  for (int i = 0; i < 2 * max_fill_values; ++i) {
    if (i < fills.count && value == fills.values[i]) value = kernels::not_a_number<Real>;
  }
  to[k] = value;
}

template <class Real>
__global__ void __launch_bounds__(block_threads, 2)
    gather_kernel(const Real* all, const std::size_t* numbers, ChunkShape shape, Real* rows) {
  if (warp_index() >= shape.count) return;
  const Real* const from = all + numbers[warp_index()] * shape.points;
  for (std::size_t j = threadIdx.x % warp_size; j < shape.points; j += warp_size)
    rows[warp_index() * shape.points + j] = from[j];
}

}  // namespace

template <class Real>
void mark_fills(const Real* from, Real* to, std::size_t values, const Fills<Real>& fills,
                cudaStream_t stream) {
  launch("fill_kernel", fill_kernel<Real>, {blocks_for(values, block_threads), block_threads},
         stream, from, to, values, fills);
}

template void mark_fills(const float*, float*, std::size_t, const Fills<float>&, cudaStream_t);
template void mark_fills(const double*, double*, std::size_t, const Fills<double>&, cudaStream_t);

template <class Real>
void Relayout<Real>::to_rows(const void* chunk, kernels::Encoding encoding, ChunkShape shape,
                             Real* rows, cudaStream_t stream) {
  if (shape.stride == 1) {
    launch("convert_kernel", convert_kernel<Real>, warp_each(shape.count), stream, chunk, encoding,
           shape, rows);
  } else {
    launch("transpose_kernel", transpose_kernel<Real, true>, tiles_of<Real>(shape), stream, chunk,
           encoding, shape, rows);
  }
}

template <class Real>
void Relayout<Real>::from_rows(const Real* rows, ChunkShape shape, Real* chunk,
                               cudaStream_t stream) {
  launch("transpose_kernel", transpose_kernel<Real, false>, tiles_of<Real>(shape), stream, rows,
         kernels::Encoding{kernels::sample_type_of<Real>}, shape, chunk);
}

template <class Real>
void Relayout<Real>::gather(const Real* all, const std::size_t* numbers, ChunkShape shape,
                            Real* rows, cudaStream_t stream) {
  launch("gather_kernel", gather_kernel<Real>, warp_each(shape.count), stream, all, numbers, shape,
         rows);
}

template struct Relayout<float>;
template struct Relayout<double>;

}  // namespace entrospec::cuda
