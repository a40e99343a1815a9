// From a chunk's input to the forward transform.
#include "cuda/points.cuh"

namespace entrospec::cuda {
namespace {

template <class Real, bool AllFit>
__global__ void __launch_bounds__(warp_size, resident_point_warps<Real>)
    prepare_kernel(const Batch<Real> batch, const Tier tier) {
  using Team = Warp<Real>;
  const kernels::Program<Real>& program = batch.program;
  const int points = program.points;
  TeamSpectrum<Team, AllFit> spectrum(batch, blockIdx.x, tier.fast_bytes);
  kernels::Rows<Real, Real>& rows = spectrum.rows;
  rows.lay_out(program, kernels::Pass::before, spectrum.room.taker());
  rows.samples[0] = batch.samples[0][blockIdx.x];
  team_copy<Team>(batch.input + std::size_t{blockIdx.x} * points, points, rows.input);
  spectrum.stages().prepare();
  if (program.local.max_samples > 0 && !kernels::has_even_shape<Team>(program, spectrum.own.state))
    team_copy<Team>(rows.preparation().shape, points, batch.shapes[blockIdx.x]);
  spectrum.store();
}

}  // namespace

template <class Real>
RoomSize PointLaunches<Real>::room(const kernels::Program<Real>& program, kernels::Pass pass) {
  Room room;
  kernels::Rows<Real, Real> rows{};
  rows.lay_out(program, pass, room.taker());
  return room.size();
}

template <class Real>
void PointLaunches<Real>::prepare(const Batch<Real>& batch, cudaStream_t stream) {
  launch_along_points("prepare_kernel", prepare_kernel<Real, has_fitting_kernels<Real>>,
                      prepare_kernel<Real, false>, batch, kernels::Pass::before, stream);
}

template RoomSize PointLaunches<float>::room(const kernels::Program<float>&, kernels::Pass);
template RoomSize PointLaunches<double>::room(const kernels::Program<double>&, kernels::Pass);
template void PointLaunches<float>::prepare(const Batch<float>&, cudaStream_t);
template void PointLaunches<double>::prepare(const Batch<double>&, cudaStream_t);

cudaError_t probe_kernel_image() {
  cudaFuncAttributes attributes{};
  return cudaFuncGetAttributes(&attributes,
                               reinterpret_cast<const void*>(&prepare_kernel<float, true>));
}

}  // namespace entrospec::cuda
