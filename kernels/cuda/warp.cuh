// The GPU's team (kernels/arithmetic.hpp), and the spots where nvcc differs from the test runtime.
#pragma once

#include <cuda_runtime.h>

#include <cmath>
#include <cstddef>

#include "arithmetic.hpp"
#include "cuda/check.hpp"

// A parameter whose arrays are indexed at run time would otherwise be copied for each thread.
#ifdef __CUDACC__
#define ENTROSPEC_IN_PLACE __grid_constant__
#else
#define ENTROSPEC_IN_PLACE
#endif

namespace entrospec::cuda {

inline constexpr int warp_size = 32;
inline constexpr int block_warps = 4;
inline constexpr int block_threads = warp_size * block_warps;

/// One warp to a spectrum. Its threads take neighbouring indices, so their accesses coalesce.
template <class RealType>
struct Warp {
  using Real = RealType;
  using Value = RealType;
  using One = Warp;
  static constexpr int size = warp_size;
  static constexpr int count = 1;
  static constexpr unsigned everyone = 0xffffffffU;

  __device__ static int rank() { return static_cast<int>(threadIdx.x % size); }
  __device__ static void sync() { __syncwarp(); }
  __device__ static bool any(bool condition) { return __any_sync(everyone, condition) != 0; }
  __device__ static Value sum(Value x) {
    for (int other = size / 2; other > 0; other /= 2) x += __shfl_xor_sync(everyone, x, other);
    return x;
  }
  __device__ static Value max(Value x) {
    for (int other = size / 2; other > 0; other /= 2) {
      x = kernels::greater(x, __shfl_xor_sync(everyone, x, other));
    }
    // With a NaN the threads can disagree, and then branch apart.
    return __shfl_sync(everyone, x, 0);
  }
  __device__ static Value root(Value x) { return std::sqrt(x); }
  __device__ static Value rough_log2(Value x) { return kernels::rough_log2(x); }
  __device__ static Value min(Value x) { return -max(-x); }
};

/// One thread to an item, as a lane of the CPU has it.
template <class RealType>
struct Thread {
  using Real = RealType;
  using Value = RealType;
  using One = Thread;
  static constexpr int size = 1;
  static constexpr int count = 1;

  __device__ static int rank() { return 0; }
  __device__ static void sync() {}
  __device__ static bool any(bool condition) { return condition; }
  __device__ static Value sum(Value x) { return x; }
  __device__ static Value min(Value x) { return x; }
  __device__ static Value max(Value x) { return x; }
  __device__ static Value root(Value x) { return std::sqrt(x); }
  __device__ static Value rough_log2(Value x) { return kernels::rough_log2(x); }
  __device__ static Value load(const Real* from) { return *from; }
  __device__ static void store(Value value, Real* to) { *to = value; }
};

__device__ inline std::size_t thread_index() {
  return std::size_t{blockIdx.x} * blockDim.x + threadIdx.x;
}

/// Which item of the launch this thread's warp takes.
__device__ inline std::size_t warp_index() {
  return std::size_t{blockIdx.x} * (blockDim.x / warp_size) + threadIdx.x / warp_size;
}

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

template <class T>
__device__ T* shared_memory() {
#ifdef __CUDACC__
  extern __shared__ double2 dynamic_shared[];
  return reinterpret_cast<T*>(dynamic_shared);
#else
  return static_cast<T*>(emulation::shared_memory());
#endif
}

template <class... Parameters, class... Arguments>
void launch(const char* name, void (*kernel)(Parameters...), LaunchShape shape, cudaStream_t stream,
            const Arguments&... arguments) {
#ifdef __CUDACC__
  kernel<<<shape.blocks, shape.threads, shape.shared_bytes, stream>>>(arguments...);
#else
  emulation::launch(shape.blocks, shape.threads, shape.shared_bytes, stream,
                    [=] { kernel(arguments...); });
#endif
  check(cudaGetLastError(), name);
}

}  // namespace entrospec::cuda
