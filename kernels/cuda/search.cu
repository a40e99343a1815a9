// The search. Its recursions are short and sequential, so a whole warp would mostly shuffle: four
// lanes take a spectrum, and the spectra of a warp have the same recipe.
#include "cuda/workspace.cuh"
#include "fourier/pole_fit.hpp"

namespace entrospec::cuda {
namespace {

using kernels::Complex;

constexpr int search_lanes = 4;
constexpr int searching_teams = 8;

template <class Real>
struct SearchArrays {
  kernels::SearchSpace<Real> space{};
  /// It and the band are null with one candidate, which reads and writes them too seldom to pay
  /// for copies.
  Complex<Real>* r = nullptr;
  /// For a system of `poles` that Real would not do for. Any other takes the place of the trial.
  Complex<double>* wide_system = nullptr;

  ENTROSPEC_INLINE SearchArrays(const kernels::Program<Real>& program,
                                const kernels::Recipe<Real>& recipe, Room& room) {
    const bool is_whole = recipe.horizon == program.bins;
    const int system = kernels::PoleSystem<Real>::size(recipe.max_fitted_terms);
    space.recursion = room.take<Complex<Real>>(recipe.max_terms + 1);
    space.risks = room.take<Real>(recipe.candidate_count);
    space.trial = room.take<Complex<Real>>(
        kernels::greater(is_whole ? kernels::trial_size(program) : recipe.horizon, system));
    space.detrended =
        room.take<Complex<Real>>(is_whole ? kernels::detrended_size(program) : recipe.horizon);
    if (program.searches) {
      space.band = room.take<Complex<Real>>(recipe.horizon);
      r = room.take<Complex<Real>>(recipe.horizon);
    }
    if constexpr (sizeof(Real) < sizeof(double)) wide_system = room.take<Complex<double>>(system);
  }
};

template <class W, class Real>
__device__ void fit_poles_in(Complex<W>* room, const kernels::Candidate<Real>& candidate,
                             const Complex<Real>* q, Real level, Complex<Real>* a) {
  using Team = Group<W, search_lanes>;
  const kernels::PoleSystem<W> system{room, candidate.terms};
  kernels::pole_equations<Team>(
      [q](int n) {
        return Complex<W>{q[n].re, q[n].im};
      },
      candidate.order, W{level}, system);
  kernels::solve_pole_equations<Team>(system);
  for (int k = Team::rank(); k < candidate.terms; k += Team::size)
    a[k + 1] = {static_cast<Real>(system.right()[k].re), static_cast<Real>(system.right()[k].im)};
  Team::sync();
}

template <class Real>
__global__ void __launch_bounds__(searching_teams* search_lanes, 2)
    search_kernel(const Batch<Real> batch, int fast_bytes) {
  using Team = Group<Real, search_lanes>;
  const kernels::Program<Real>& program = batch.program;
  if (Team::index() >= batch.count) return;
  const std::size_t index = program.searches ? batch.schedule[Team::index()] : Team::index();
  TeamSpectrum<Team> spectrum(batch, index, fast_bytes);
  spectrum.load();
  if (!spectrum.is_usable()) return;
  const kernels::Recipe<Real>& recipe = spectrum.recipe();
  SearchArrays<Real> arrays(program, recipe, spectrum.room);
  if (program.searches) {
    team_copy<Team>(batch.coefficients[0][index], recipe.horizon, arrays.r);
  } else {
    arrays.r = batch.coefficients[0][index];
    arrays.space.band = batch.band[index];
  }
  const Real level = spectrum.own.state.noise.level;
  const auto fit_poles = [&](const kernels::Candidate<Real>& candidate, const Complex<Real>* q,
                             Complex<Real>* a) {
    if constexpr (sizeof(Real) < sizeof(double)) {
      // Most cards take 32 or 64 times as long over doubles.
      if (!kernels::is_well_conditioned<Team>(q, candidate.order, candidate.terms, level))
        return fit_poles_in(arrays.wide_system, candidate, q, level, a);
    }
    fit_poles_in(arrays.space.trial, candidate, q, level, a);
  };
  spectrum.stages().solve(recipe, arrays.r, spectrum.own.tails, arrays.space, fit_poles);
  if (program.searches) team_copy<Team>(arrays.space.band, recipe.horizon, batch.band[index]);
  spectrum.amend(
      [&](kernels::State<Real>& state) { state.filtered = spectrum.own.state.filtered; });
}

}  // namespace

template <class Real>
RoomSize SearchLaunches<Real>::room(const kernels::Program<Real>& program,
                                    const kernels::Recipe<Real>& recipe) {
  Room room;
  static_cast<void>(SearchArrays<Real>(program, recipe, room));
  return room.size();
}

template <class Real>
void SearchLaunches<Real>::search(const Batch<Real>& batch, RoomSize room, cudaStream_t stream) {
  launch_teams<Group<Real, search_lanes>>("search_kernel", search_kernel<Real>, searching_teams,
                                          batch, room.fast, stream);
}

template struct SearchLaunches<float>;
template struct SearchLaunches<double>;

}  // namespace entrospec::cuda
