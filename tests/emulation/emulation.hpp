// Lets g++ compile the real .cu files, for tests on a machine with no card. It is included before
// each of them. It shows nothing about speed, nvcc's code or NVIDIA's libraries, and is never
// shipped.
//
// The environment steers it:
//   ENTROSPEC_EMULATED_CARDS   how many there are (1)
//   ENTROSPEC_EMULATED_EAGER   1 runs work when it is queued, and not when it is waited for
//   ENTROSPEC_EMULATED_MEMORY  bytes that a card really has, though it claims more
//   ENTROSPEC_EMULATED_FAULT   NAME:N makes the Nth call of that function fail
#pragma once

#include <cuda_runtime.h>

#include <cstring>
#include <functional>

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): the names are CUDA's.
#undef __launch_bounds__
#define __launch_bounds__(...)

extern uint3 threadIdx, blockIdx;
extern dim3 blockDim;

namespace emulation {

void enqueue(cudaStream_t stream, std::function<void()> work);
void launch(dim3 blocks, dim3 threads, std::size_t shared_bytes, cudaStream_t stream,
            std::function<void()> kernel);
void* shared_memory();
/// Waits for the whole warp, and returns the value that each of its threads gave.
const double* exchange(double value);
void wait_for_block();

}  // namespace emulation

inline void __syncwarp() { emulation::exchange(0); }
inline void __syncthreads() { emulation::wait_for_block(); }

template <class T>
T __shfl_sync(unsigned /*mask*/, T value, int lane) {
  return static_cast<T>(emulation::exchange(value)[lane]);
}

template <class T>
T __shfl_xor_sync(unsigned mask, T value, int other) {
  return __shfl_sync(mask, value, static_cast<int>(threadIdx.x % 32) ^ other);
}

inline int __any_sync(unsigned /*mask*/, bool condition) {
  const double* votes = emulation::exchange(condition ? 1 : 0);
  double total = 0;
  for (int lane = 0; lane < 32; ++lane) total += votes[lane];
  return total > 0 ? 1 : 0;
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
