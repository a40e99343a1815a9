// From the inverse transform to a chunk's output.
#include "cuda/points.cuh"

namespace entrospec::cuda {
namespace {

template <class Real>
__global__ void __launch_bounds__(block_threads, resident_point_blocks)
    finish_kernel(const Batch<Real> batch, int fast_bytes) {
  using Team = Block<Real>;
  const kernels::Program<Real>& program = batch.program;
  TeamSpectrum<Team> spectrum(batch, blockIdx.x, fast_bytes);
  spectrum.load();
  kernels::Rows<Real, Real>& rows = spectrum.rows;
  if (program.is_bounded) {
    // Its five rows are cheaper to make again than to keep in the card's memory.
    load_rows(batch, spectrum);
    spectrum.stages().prepare_again(false);
    team_copy<Team>(batch.samples[0][blockIdx.x], program.length, rows.samples[0]);
  } else {
    rows.samples[0] = batch.samples[0][blockIdx.x];
  }
  rows.samples[1] = batch.samples[1][blockIdx.x];
  rows.samples[2] = batch.samples[2][blockIdx.x];
  rows.expected_errors = batch.errors[blockIdx.x];
  kernels::Spectra<Team> stages = spectrum.stages();
  stages.finish(spectrum.recipe(), batch.uncertainty != nullptr);

  const Outcome& outcome = spectrum.own.outcome;
  const std::size_t start = std::size_t{blockIdx.x} * program.points;
  const Real* const input = batch.input + start;
  Real* const output = batch.output + start;
  for (int j = Team::rank(); batch.uncertainty != nullptr && j < program.points; j += Team::size)
    batch.uncertainty[start + j] =
        kernels::restored_uncertainty(outcome, input[j], rows.uncertainty[j]);
  if (kernels::is_whole(outcome)) {
    for (int j = Team::rank(); j < program.points; j += Team::size) output[j] = stages.output(j);
  } else {
    for (int j = Team::rank(); j < program.points; j += Team::size)
      output[j] = kernels::restored_point(program, outcome, input[j], stages.output(j),
                                          spectrum.own.state.scaling.centre);
  }
  if (Team::rank() == 0 && batch.outcomes != nullptr) batch.outcomes[blockIdx.x] = outcome;
}

}  // namespace

template <class Real>
void PointLaunches<Real>::finish(const Batch<Real>& batch, RoomSize room, cudaStream_t stream) {
  launch_teams<Block<Real>>("finish_kernel", finish_kernel<Real>, 1, batch,
                            batch.program.is_bounded ? room.fast : 0, stream);
}

template void PointLaunches<float>::finish(const Batch<float>&, RoomSize, cudaStream_t);
template void PointLaunches<double>::finish(const Batch<double>&, RoomSize, cudaStream_t);

}  // namespace entrospec::cuda
