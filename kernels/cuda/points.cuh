// What the kernels that go along a spectrum's points share. A warp takes a spectrum. Each kernel
// has a file of its own, since they are the slowest to compile.
#pragma once

#include "cuda/workspace.cuh"

namespace entrospec::cuda {

/// At 1024 points, shared memory allows no more. In double, so many would spill registers.
template <class Real>
inline constexpr int resident_point_warps = sizeof(Real) == sizeof(float) ? 12 : 8;

template <class Real>
void launch_along_points(const char* name, Kernel<Real> all_fit, Kernel<Real> any,
                         const Batch<Real>& batch, kernels::Pass pass, cudaStream_t stream) {
  const RoomSize room = PointLaunches<Real>::room(batch.program, pass);
  TierLaunches<Real> tiers(name, batch, {&room, 1}, stream);
  tiers.template fitting<Warp<Real>>(all_fit, least_resident_warps());
  tiers.template rest<Warp<Real>>(any);
}

}  // namespace entrospec::cuda
