// The kernels that go along all of a spectrum's coefficients, before the search and after it. Part
// of a warp takes a spectrum.
#include "cuda/workspace.cuh"

namespace entrospec::cuda {
namespace {

using kernels::Complex;

/// The low octaves and the few steps between cutoffs would leave most of a warp idle.
template <class Real>
using Measurers = Group<Real, 8>;
template <class Real>
using Refiners = Group<Real, 16>;
constexpr int measuring_teams = 8;
constexpr int refining_teams = 2;

template <class Real>
__global__ void __launch_bounds__(measuring_teams* Measurers<Real>::size, 2)
    measure_kernel(const Batch<Real> batch, int fast_bytes) {
  using Team = Measurers<Real>;
  const kernels::Program<Real>& program = batch.program;
  const std::size_t index = Team::index();
  if (index >= batch.count) return;
  TeamSpectrum<Team> spectrum(batch, index, fast_bytes);
  spectrum.load();
  Complex<Real>* const stored = batch.coefficients[0][index];
  auto* const r = spectrum.room.template take<Complex<Real>>(program.bins);
  team_copy<Team>(stored, program.bins, r);
  kernels::centre_phase<Team>(program, r);
  team_copy<Team>(r, program.bins, stored);
  if (spectrum.is_usable()) {
    spectrum.stages().measure(r);
    spectrum.own.tails = kernels::find_tails<Team>(program, spectrum.recipe(), r);
  }
  spectrum.store();
  if (Team::rank() == 0 && program.searches)
    batch.cutoff_indices[index] =
        spectrum.is_usable()
            ? kernels::group_of(spectrum.own.state.noise.cutoff_index, spectrum.own.state.typical)
            : -1;
}

template <class Real>
struct RefiningArrays {
  Complex<Real>*band, *r;

  ENTROSPEC_INLINE RefiningArrays(const kernels::Program<Real>& program,
                                  const kernels::Recipe<Real>& recipe, Room& room,
                                  kernels::Rows<Real, Real>& rows) {
    rows.lay_out_local(program, 2 * recipe.top_octave, room.taker());
    band = room.take<Complex<Real>>(recipe.reach);
    r = room.take<Complex<Real>>(program.bins);
  }
};

template <class Real>
__global__ void __launch_bounds__(refining_teams* Refiners<Real>::size, 2)
    refine_kernel(const Batch<Real> batch, int fast_bytes) {
  using Team = Refiners<Real>;
  const kernels::Program<Real>& program = batch.program;
  if (Team::index() >= batch.count) return;
  const std::size_t index = program.searches ? batch.schedule[Team::index()] : Team::index();
  TeamSpectrum<Team> spectrum(batch, index, fast_bytes);
  spectrum.load();
  const bool usable = spectrum.is_usable();
  const kernels::Recipe<Real>& recipe = spectrum.recipe();
  const RefiningArrays<Real> arrays(program, recipe, spectrum.room, spectrum.rows);
  kernels::Spectra<Team> stages = spectrum.stages();
  if (usable) {
    team_copy<Team>(batch.coefficients[0][index], program.bins, arrays.r);
    team_copy<Team>(batch.band[index], recipe.horizon, arrays.band);
    if (recipe.top_octave > 0)
      team_copy<Team>(batch.shapes[index], program.points, spectrum.rows.local().shape);
    kernels::FittedGates<Team> gates;
    stages.refine(recipe, arrays.r, arrays.band, gates);
    if (batch.uncertainty != nullptr)
      team_copy<Team>(spectrum.rows.expected_errors, 2 * recipe.top_octave, batch.errors[index]);
  }
  ENTROSPEC_UNROLL
  for (int term = 0; term < kernels::max_output_terms; ++term) {
    if (term >= program.term_count) break;
    Complex<Real>* const out = batch.coefficients[term][index];
    if (usable) stages.synthesise(recipe, arrays.r, arrays.band, term, out);
    for (int n = Team::rank(); !usable && n < program.bins; n += Team::size) out[n] = {0, 0};
  }
  spectrum.amend([&](kernels::State<Real>& state) {
    state.order = spectrum.own.state.order;
    state.residual_score = spectrum.own.state.residual_score;
  });
}

}  // namespace

template <class Real>
RoomSize BandLaunches<Real>::room(const kernels::Program<Real>& program,
                                  const kernels::Recipe<Real>& recipe) {
  Room room;
  kernels::Rows<Real, Real> rows{};
  static_cast<void>(RefiningArrays<Real>(program, recipe, room, rows));
  return room.size();
}

template <class Real>
void BandLaunches<Real>::measure(const Batch<Real>& batch, cudaStream_t stream) {
  launch_teams<Measurers<Real>>(
      "measure_kernel", measure_kernel<Real>, measuring_teams, batch,
      batch.coefficients[0].pitch * static_cast<int>(sizeof(Complex<Real>)), stream);
}

template <class Real>
void BandLaunches<Real>::refine(const Batch<Real>& batch, RoomSize room, cudaStream_t stream) {
  launch_teams<Refiners<Real>>("refine_kernel", refine_kernel<Real>, refining_teams, batch,
                               room.fast, stream);
}

template struct BandLaunches<float>;
template struct BandLaunches<double>;

}  // namespace entrospec::cuda
