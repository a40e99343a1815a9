#include "cuda/launch.cuh"
#include "planted_bugs.hpp"

namespace {

__global__ void planted_kernel(Bug bug, float* values) {
  constexpr unsigned everyone = 0xffffffffU;
  const unsigned own = threadIdx.x;
  volatile float* const shared = entrospec::cuda::shared_memory<float>();
  float* const row = values + (bug == Bug::race_between_blocks ? 0 : blockIdx.x * planted_threads);
  float value = row[own + (bug == Bug::past_global ? planted_threads + 1 : 0)];
  if (bug == Bug::misaligned)
    value += reinterpret_cast<float2*>(row + 1)->y * reinterpret_cast<float2*>(row + 1)->x;
  if (bug == Bug::diverged_shuffle && own % 2 == 0) value = __shfl_xor_sync(everyone, value, 2);
  if (bug == Bug::diverged_block && own < 32) __syncthreads();
  shared[own + (bug == Bug::past_shared ? 1 : 0)] = value;
  if (bug == Bug::race_past_shuffle) value = __shfl_xor_sync(everyone, value, 1);
  if (bug == Bug::race_in_warp || bug == Bug::race_past_shuffle) value += shared[own ^ 1U];
  if (bug == Bug::race_between_warps) {
    __syncwarp();
  } else {
    __syncthreads();
  }
  row[own] = shared[planted_threads - 1 - own] + 0 * value;
}

}  // namespace

void launch_planted(Bug bug, float* values) {
  entrospec::cuda::launch("planted_kernel", planted_kernel,
                          {2, planted_threads, planted_threads * sizeof(float)}, nullptr, bug,
                          values);
}
