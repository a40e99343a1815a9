// Shapes and launches of kernels. Only clang-tidy reads the parts that are not for nvcc.
#pragma once

#include <cuda_runtime.h>

#include <cstddef>

#include "cuda/occupancy.hpp"

// A parameter whose arrays are indexed at run time would otherwise be copied for each thread.
#ifdef __CUDACC__
#define ENTROSPEC_IN_PLACE __grid_constant__
#else
#define ENTROSPEC_IN_PLACE
#endif

namespace entrospec::cuda {

inline constexpr int block_warps = 4;
inline constexpr int block_threads = warp_size * block_warps;

__device__ inline std::size_t thread_index() {
  return std::size_t{blockIdx.x} * blockDim.x + threadIdx.x;
}

/// Which item of the launch this thread's warp takes.
__device__ inline std::size_t warp_index() { return thread_index() / warp_size; }

inline unsigned blocks_for(std::size_t items, std::size_t per_block) {
  return static_cast<unsigned>((items + per_block - 1) / per_block);
}

struct LaunchShape {
  dim3 blocks, threads;
  std::size_t shared_bytes = 0;
};

inline LaunchShape warp_each(std::size_t items) {
  return {blocks_for(items, block_warps), block_threads};
}

inline LaunchShape thread_each(std::size_t items) {
  return {blocks_for(items, block_threads), block_threads};
}

extern __shared__ double2 dynamic_shared[];

template <class T>
__device__ T* shared_memory() {
  return reinterpret_cast<T*>(dynamic_shared);
}

template <class... Parameters, class... Arguments>
void launch(const char* name, void (*kernel)(Parameters...), [[maybe_unused]] LaunchShape shape,
            [[maybe_unused]] cudaStream_t stream, const Arguments&... arguments) {
  cudaGetLastError();  // An earlier call's failure, perhaps on another card, is not this launch's.
#ifdef __CUDACC__
  kernel<<<shape.blocks, shape.threads, shape.shared_bytes, stream>>>(arguments...);
#else
  kernel(arguments...);
#endif
  check(cudaGetLastError(), name);
}

}  // namespace entrospec::cuda
