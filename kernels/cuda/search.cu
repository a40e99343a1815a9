// The search. Its recursions are short and sequential, so a whole warp would mostly shuffle: a few
// lanes take a spectrum, and the spectra of a warp have the same recipe.
#include "cuda/recursion.cuh"
#include "cuda/workspace.cuh"
#include "fourier/pole_fit.hpp"

namespace entrospec::cuda {
namespace {

using kernels::Complex;

template <class Real>
struct SearchArrays {
  kernels::SearchSpace<Real> space{};
  /// For a system of `poles` that Real would not do for. Any other takes the place of the trial.
  Complex<double>* wide_system = nullptr;

  template <class Room>
  ENTROSPEC_INLINE SearchArrays(const kernels::Program<Real>& program,
                                const kernels::Recipe<Real>& recipe, Room& room) {
    const bool is_whole = recipe.horizon == program.bins;
    const int system = kernels::PoleSystem<Real>::size(recipe.max_fitted_terms);
    space.recursion = room.template take<Complex<Real>>(recipe.max_terms + 1);
    space.risks = room.template take<Real>(recipe.candidate_count);
    space.trial = room.template take<Complex<Real>>(
        kernels::greater(is_whole ? kernels::trial_size(program) : recipe.horizon, system));
    space.detrended = room.template take<Complex<Real>>(is_whole ? kernels::detrended_size(program)
                                                                 : recipe.horizon);
    space.band = room.template take<Complex<Real>>(recipe.horizon);
    if constexpr (sizeof(Real) < sizeof(double))
      wide_system = room.template take_slow<Complex<double>>(system);
  }
};

template <class Real>
ENTROSPEC_INLINE RoomSize room_to_search(const kernels::Program<Real>& program,
                                         const kernels::Recipe<Real>& recipe) {
  Room room;
  static_cast<void>(SearchArrays<Real>(program, recipe, room));
  return room.size();
}

template <int Lanes, class W, class Real>
__device__ void fit_poles_in(Complex<W>* room, const kernels::Candidate<Real>& candidate,
                             const Complex<Real>* q, Real level, Complex<Real>* a) {
  using Team = Group<W, Lanes>;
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

template <class Team, class C = kernels::ComplexOf<Team>>
struct ExtendInRing {
  __device__ void operator()(const C* a, int terms, C* x, int first, int end) const {
    extend_in_ring<Team>(a, terms, x, first, end);
  }
};

/// At this turn of the schedule.
template <class Real>
__device__ SearchLength length_at(const Batch<Real>& batch, std::size_t turn) {
  const bool is_longer = batch.program.noise.typical.candidates != 0 &&
                         !kernels::is_of_typical(batch.cutoff_indices[turn]);
  return is_longer ? SearchLength::longer : SearchLength::usual;
}

template <class Real, int Lanes, bool AllFit>
__global__ void __launch_bounds__(warp_size, usual_resident_warps)
    search_kernel(const Batch<Real> batch, const Tier tier, const SearchLength length) {
  using Team = Group<Real, Lanes>;
  const kernels::Program<Real>& program = batch.program;
  if (Team::index() >= batch.count) return;
  const kernels::Recipe<Real>& recipe = scheduled_recipe(batch, Team::index());
  if (!tier.takes(room_to_search(program, recipe)) || length_at(batch, Team::index()) != length)
    return;
  const std::size_t index = program.searches ? batch.schedule[Team::index()] : Team::index();
  TeamSpectrum<Team, AllFit> spectrum(batch, index, tier.fast_bytes);
  spectrum.load();
  if (!spectrum.is_usable()) return;
  const SearchArrays<Real> arrays(program, recipe, spectrum.room);
  const Real level = spectrum.own.state.noise.level;
  const auto fit_poles = [&](const kernels::Candidate<Real>& candidate, const Complex<Real>* q,
                             Complex<Real>* a) {
    if constexpr (sizeof(Real) < sizeof(double)) {
      // Most cards take 32 or 64 times as long over doubles.
      if (!kernels::is_well_conditioned<Team>(q, candidate.order, candidate.terms, level))
        return fit_poles_in<Lanes>(arrays.wide_system, candidate, q, level, a);
    }
    fit_poles_in<Lanes>(arrays.space.trial, candidate, q, level, a);
  };
  spectrum.stages().template solve<ExtendInRing<Team>>(recipe, batch.coefficients[0][index],
                                                       spectrum.own.tails, arrays.space, fit_poles);
  team_copy<Team>(arrays.space.band, recipe.horizon, batch.band[index]);
  spectrum.amend(
      [&](kernels::State<Real>& state) { state.filtered = spectrum.own.state.filtered; });
}

}  // namespace

template <class Real>
RoomSize SearchLaunches<Real>::room(const kernels::Program<Real>& program,
                                    const kernels::Recipe<Real>& recipe) {
  return room_to_search(program, recipe);
}

template <class Real>
void SearchLaunches<Real>::search(const Batch<Real>& batch, RoomSizes rooms, SearchLength length,
                                  cudaStream_t stream) {
  const kernels::Typical<Real>& typical = batch.program.noise.typical;
  const bool is_usual = length == SearchLength::usual;
  const bool is_typical = is_usual && typical.candidates != 0;
  constexpr bool fits = has_fitting_kernels<Real>;
  const int warps = least_resident_warps();
  TierLaunches<Real> tiers("search_kernel", batch,
                           is_typical ? rooms.first(typical.last_index + 1) : rooms, stream);
  if constexpr (fits) {
    if (is_typical)
      tiers.template fitting<Group<Real, 4>>(search_kernel<Real, 4, true>, warps, length);
  }
  tiers.template fitting<Group<Real, 8>>(search_kernel<Real, 8, fits>, warps, length);
  if constexpr (fits)
    tiers.template fitting<Group<Real, 16>>(search_kernel<Real, 16, true>, warps / 2, length);
  tiers.template fitting<Warp<Real>>(search_kernel<Real, warp_size, fits>, warps, length);
  tiers.template rest<Warp<Real>>(search_kernel<Real, warp_size, false>, length);
}

template struct SearchLaunches<float>;
template struct SearchLaunches<double>;

}  // namespace entrospec::cuda
