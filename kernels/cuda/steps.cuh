// Launches a step of maps/resident_steps.hpp. Each has a `Runner`, which names the team that takes
// an item.
#pragma once

#include "cuda/pool_launches.hpp"
#include "cuda/teams.cuh"

namespace entrospec::cuda {

using kernels::less_rounding;

/// The warp's sum of the distances from a row's first value: 0 if it is constant, and not finite at
/// a gap.
template <class Real>
__device__ Real distances_in(const Real* row, int points) {
  Real sum = 0;
  for (int j = Warp<Real>::rank(); j < points; j += warp_size)
    sum += kernels::magnitude(row[j] - row[0]);
  return Warp<Real>::sum(sum);
}

template <class Step>
struct Runner;

template <class Step>
inline constexpr int step_threads = std::max(Runner<Step>::Team::size, block_threads);

template <class Step>
__global__ void __launch_bounds__(step_threads<Step>, 1)
    resident_kernel(const ENTROSPEC_IN_PLACE Step step) {
  const std::size_t item = Runner<Step>::Team::index();
  if (item < step.items) Runner<Step>::run(step, item);
}

template <class... Steps>
void launch_step(const std::variant<Steps...>& any, cudaStream_t stream) {
  const auto launch_own = [stream]<class Step>(const Step& step) {
    constexpr int size = Runner<Step>::Team::size;
    constexpr std::size_t shared_bytes = size > warp_size ? size / warp_size * sizeof(double) : 0;
    if (step.items == 0) return;
    launch("resident_kernel", resident_kernel<Step>,
           {blocks_for(step.items, step_threads<Step> / size), step_threads<Step>, shared_bytes},
           stream, step);
  };
  std::visit(launch_own, any);
}

}  // namespace entrospec::cuda
