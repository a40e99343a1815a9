// The GPU's teams (kernels/core/arithmetic.hpp). A team's threads take neighbouring indices, so
// their accesses coalesce. Each sum is also a barrier, since a shuffle alone orders no memory.
#pragma once

#include <cmath>

#include "core/arithmetic.hpp"
#include "cuda/launch.cuh"

namespace entrospec::cuda {

template <class RealType, int Threads>
struct ScalarTeam {
  using Real = RealType;
  using Value = RealType;
  static constexpr int size = Threads;
  static constexpr int count = 1;

  __device__ static int rank() { return static_cast<int>(threadIdx.x % size); }
  /// Which item of the launch the team takes.
  __device__ static std::size_t index() {
    return std::size_t{blockIdx.x} * (blockDim.x / size) + threadIdx.x / size;
  }
  __device__ static Value root(Value x) { return std::sqrt(x); }
  __device__ static Value rough_log2(Value x) { return kernels::rough_log2(x); }
  __device__ static Value rough_inverse_root(Value x) { return kernels::rough_inverse_root(x); }
};

/// One thread to an item, as a lane of the CPU has it.
template <class Real>
struct Thread : ScalarTeam<Real, 1> {
  using One = Thread;

  __device__ static void sync() {}
  __device__ static bool any(bool condition) { return condition; }
  __device__ static Real sum(Real x) { return x; }
  __device__ static Real min(Real x) { return x; }
  __device__ static Real max(Real x) { return x; }
  __device__ static Real load(const Real* from) { return *from; }
  __device__ static void store(Real value, Real* to) { *to = value; }
};

/// Which threads are sure to reach a shuffle together. A card need not check on a whole warp.
enum class Callers : std::uint8_t { group, warp };

/// Neighbouring lanes of a warp. The groups of a warp share each instruction where they can.
template <class Real, int Lanes>
struct Group : ScalarTeam<Real, Lanes> {
  using One = Group;

  __device__ static unsigned members() {
    return 0xffffffffU >> (warp_size - Lanes) << (threadIdx.x & (warp_size - Lanes));
  }
  __device__ static void sync() { __syncwarp(members()); }
  /// Not a vote. ptxas 13.0 repeats one where its result is used, though the threads have parted
  /// there, and they then hang or compute nonsense.
  __device__ static bool any(bool condition) {
    return Group<float, Lanes>::sum(condition ? 1 : 0) > 0;
  }
  __device__ static Real sum(Real x) {
    sync();
    for (int other = Lanes / 2; other > 0; other /= 2) x += swapped(x, other);
    return x;
  }
  __device__ static Real max(Real x) {
    sync();
    for (int other = Lanes / 2; other > 0; other /= 2) x = kernels::greater(x, swapped(x, other));
    // With a NaN the threads can disagree, and then branch apart.
    return __shfl_sync(members(), x, 0, Lanes);
  }
  __device__ static Real min(Real x) { return -max(-x); }

  /// The `x` of that thread of the group, counted round.
  template <Callers Who>
  __device__ static Real from_rank(Real x, int rank) {
    const unsigned callers = Who == Callers::warp ? 0xffffffffU : members();
#ifdef __CUDACC__
    if constexpr (sizeof(Real) == sizeof(float)) {  // As in `swapped`.
      asm volatile("shfl.sync.idx.b32 %0, %1, %2, %3, %4;"
                   : "=f"(x)
                   : "f"(x), "r"(rank), "n"((warp_size - Lanes) << 8 | 31), "r"(callers));
      return x;
    } else
#endif
    {
      return __shfl_sync(callers, x, rank, Lanes);
    }
  }

 private:
  __device__ static Real swapped(Real x, int other) {
#ifdef __CUDACC__
    // The intrinsic comes with three moves that ptxas drops, and that would swell the counts of
    // PTX.
    if constexpr (sizeof(Real) == sizeof(float)) {
      asm volatile("shfl.sync.bfly.b32 %0, %1, %2, 31, %3;"
                   : "=f"(x)
                   : "f"(x), "r"(other), "r"(members()));
      return x;
    } else
#endif
    {
      return __shfl_xor_sync(members(), x, other);
    }
  }
};

template <class Real>
using Warp = Group<Real, warp_size>;

/// It needs a double of shared memory for each warp.
template <int Threads>
struct Block : ScalarTeam<double, Threads> {
  __device__ static void sync() { __syncthreads(); }
  __device__ static double sum(double x) {
    double* const of_warps = shared_memory<double>();
    x = Warp<double>::sum(x);
    sync();
    if (Warp<double>::rank() == 0) of_warps[threadIdx.x / warp_size] = x;
    sync();
    double total = 0;
    for (int warp = 0; warp < Threads / warp_size; ++warp) total += of_warps[warp];
    return total;
  }
};

}  // namespace entrospec::cuda
