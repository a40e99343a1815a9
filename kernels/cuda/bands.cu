// The kernels that go along all of a spectrum's coefficients, before the search and after it.
#include "cuda/gates.cuh"
#include "cuda/workspace.cuh"

namespace entrospec::cuda {
namespace {

using kernels::Complex;

/// So many resident warps leave a thread 128 registers. Only the kernels for arrays that all fit in
/// shared memory can do with those.
constexpr int many_resident_warps = 16;
template <bool AllFit>
inline constexpr int band_warps = AllFit ? many_resident_warps : usual_resident_warps;

/// The few steps between cutoffs would leave most of a warp idle.
template <class Real>
using Measurers = Group<Real, 8>;

template <class Real, bool AllFit>
__global__ void __launch_bounds__(warp_size, band_warps<AllFit>)
    measure_kernel(const Batch<Real> batch, const Tier tier) {
  using Team = Measurers<Real>;
  const kernels::Program<Real>& program = batch.program;
  const std::size_t index = Team::index();
  if (index >= batch.count) return;
  TeamSpectrum<Team, AllFit> spectrum(batch, index, tier.fast_bytes);
  spectrum.load();
  Complex<Real>* const stored = batch.coefficients[0][index];
  auto* const r = spectrum.room.template take<Complex<Real>>(program.bins);
  team_copy<Team>(stored, program.bins, r);
  kernels::centre_phase<Team>(program, r);
  team_copy<Team>(r, program.bins, stored);
  if (spectrum.is_usable()) {
    spectrum.stages().measure(r);
    spectrum.own.tails =
        kernels::find_tails<Team>(program, spectrum.recipe(), r, spectrum.own.state.noise);
  }
  spectrum.store();
  if (Team::rank() == 0 && program.searches)
    batch.cutoff_indices[index] =
        spectrum.is_usable()
            ? kernels::group_of(spectrum.own.state.noise.cutoff_index, spectrum.own.state.typical)
            : -1;
}

template <class Real>
ENTROSPEC_INLINE RoomSize room_to_refine(const kernels::Recipe<Real>& recipe) {
  Room room;
  kernels::Rows<Real, Real> rows{};
  rows.lay_out_local(2 * recipe.top_octave, nullptr, room.taker());
  return room.size();
}

template <class Real, bool AllFit>
__global__ void __launch_bounds__(warp_size, band_warps<AllFit>)
    refine_kernel(const Batch<Real> batch, const Tier tier) {
  using Team = Warp<Real>;
  const kernels::Program<Real>& program = batch.program;
  const kernels::Recipe<Real>& recipe = scheduled_recipe(batch, blockIdx.x);
  if (!tier.takes(room_to_refine(recipe))) return;
  const std::size_t index = program.searches ? batch.schedule[blockIdx.x] : blockIdx.x;
  TeamSpectrum<Team, AllFit> spectrum(batch, index, tier.fast_bytes);
  spectrum.load();
  spectrum.rows.lay_out_local(2 * recipe.top_octave, batch.shapes[index], spectrum.room.taker());
  spectrum.rows.expected_errors = batch.errors[index];
  const bool usable = spectrum.is_usable();
  const Complex<Real>* const r = batch.coefficients[0][index];
  Complex<Real>* const band = batch.band[index];
  kernels::Spectra<Team> stages = spectrum.stages();
  if (usable) {
    GatesInCode<Team> gates{{}, program.local.network};
    stages.refine(recipe, r, band, batch.uncertainty != nullptr, gates,
                  kernels::FittedGates<Team, kernels::LightNetwork>{});
  }
  // The first term takes the place of the input's coefficients, so it comes last.
  ENTROSPEC_UNROLL
  for (int term = kernels::max_output_terms - 1; term >= 0; --term) {
    if (term >= program.term_count) continue;
    Complex<Real>* const out = batch.coefficients[term][index];
    Team::sync();
    if (usable) stages.synthesise(recipe, r, band, term, out);
    for (int n = Team::rank(); !usable && n < program.bins; n += Team::size) out[n] = {0, 0};
  }
  spectrum.amend([&](kernels::State<Real>& state) {
    state.order = spectrum.own.state.order;
    state.residual_score = spectrum.own.state.residual_score;
  });
}

}  // namespace

template <class Real>
RoomSize BandLaunches<Real>::measuring_room(const kernels::Program<Real>& program) {
  Room room;
  room.take<Complex<Real>>(program.bins);
  return room.size();
}

template <class Real>
RoomSize BandLaunches<Real>::refining_room(const kernels::Recipe<Real>& recipe) {
  return room_to_refine(recipe);
}

template <class Real>
void BandLaunches<Real>::measure(const Batch<Real>& batch, cudaStream_t stream) {
  const RoomSize room = measuring_room(batch.program);
  TierLaunches<Real> tiers("measure_kernel", batch, {&room, 1}, stream);
  tiers.template fitting<Measurers<Real>>(measure_kernel<Real, has_fitting_kernels<Real>>,
                                          least_resident_warps());
  tiers.template rest<Measurers<Real>>(measure_kernel<Real, false>);
}

template <class Real>
void BandLaunches<Real>::refine(const Batch<Real>& batch, RoomSizes rooms, cudaStream_t stream) {
  TierLaunches<Real> tiers("refine_kernel", batch, rooms, stream);
  for (const int resident_warps : {many_resident_warps, least_resident_warps()})
    tiers.template fitting<Warp<Real>>(refine_kernel<Real, has_fitting_kernels<Real>>,
                                       resident_warps);
  tiers.template rest<Warp<Real>>(refine_kernel<Real, false>);
}

template struct BandLaunches<float>;
template struct BandLaunches<double>;

}  // namespace entrospec::cuda
