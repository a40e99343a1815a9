// From the inverse transform to a chunk's output.
#include "cuda/points.cuh"

namespace entrospec::cuda {
namespace {

template <class Real, bool AllFit>
__global__ void __launch_bounds__(warp_size, resident_point_warps<Real>)
    finish_kernel(const Batch<Real> batch, const Tier tier) {
  using Team = Warp<Real>;
  const kernels::Program<Real>& program = batch.program;
  const int points = program.points;
  const std::size_t start = std::size_t{blockIdx.x} * points;
  const Real* const input = batch.input + start;
  TeamSpectrum<Team, AllFit> spectrum(batch, blockIdx.x, tier.fast_bytes);
  spectrum.load();
  kernels::Rows<Real, Real>& rows = spectrum.rows;
  rows.lay_out(program, kernels::Pass::after, spectrum.room.taker());
  ENTROSPEC_UNROLL
  for (int term = 0; term < kernels::max_output_terms; ++term)
    rows.samples[term] = batch.samples[term][blockIdx.x];
  rows.expected_errors = batch.errors[blockIdx.x];
  kernels::Spectra<Team> stages = spectrum.stages();
  if (program.is_bounded) {
    // Only a repair writes to the input.
    if (kernels::has_exclusions<Team>(spectrum.own.state)) {
      team_copy<Team>(input, points, rows.input);
    } else {
      rows.input = const_cast<Real*>(input);
    }
    // That is cheaper to make again than to keep in the card's memory.
    stages.include_again();
  }
  stages.finish(spectrum.recipe(), batch.uncertainty != nullptr);

  const Outcome& outcome = spectrum.own.outcome;
  Real* const output = batch.output + start;
  if (batch.uncertainty != nullptr) {
    kernels::for_each_value<Team>(input, 0, points, [&](int j, Real given) {
      batch.uncertainty[start + j] =
          kernels::restored_uncertainty(outcome, given, rows.uncertainty[j]);
    });
  }
  if (program.is_bounded && kernels::is_whole(outcome)) {
    team_copy<Team>(rows.guard().result, points, output);
  } else {
    for (int j = Team::rank(); j < points; j += Team::size)
      output[j] = kernels::restored_point(program, outcome, input[j], stages.output(j),
                                          spectrum.own.state.scaling.centre);
  }
  if (Team::rank() == 0 && batch.outcomes != nullptr) batch.outcomes[blockIdx.x] = outcome;
}

}  // namespace

template <class Real>
void PointLaunches<Real>::finish(const Batch<Real>& batch, cudaStream_t stream) {
  launch_along_points("finish_kernel", finish_kernel<Real, has_fitting_kernels<Real>>,
                      finish_kernel<Real, false>, batch, kernels::Pass::after, stream);
}

template void PointLaunches<float>::finish(const Batch<float>&, cudaStream_t);
template void PointLaunches<double>::finish(const Batch<double>&, cudaStream_t);

}  // namespace entrospec::cuda
