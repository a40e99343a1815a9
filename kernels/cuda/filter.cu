// The filter's kernels: one warp to a spectrum, calling the steps that the CPU calls.
#include "cuda/launches.hpp"
#include "cuda/warp.cuh"
#include "finish.hpp"
#include "pole_fit.hpp"

namespace entrospec::cuda {
namespace {

using kernels::Complex;

/// What every card offers without opting in.
constexpr std::size_t shared_limit = std::size_t{48} * 1024;

/// Blocks that must fit on a multiprocessor. Given no number, ptxas spills registers to fit more.
constexpr int light_blocks = 4;

/// The arrays that the recursions read over and over.
template <class Real>
ENTROSPEC_INLINE std::size_t hot_size(const kernels::Program<Real>& program) {
  return kernels::recursion_size(program) + kernels::trial_size(program);
}

/// Warps in a block of the search, or 0 where not even one warp's arrays fit shared memory.
template <class Real>
ENTROSPEC_INLINE std::size_t warps_in_shared(const kernels::Program<Real>& program) {
  return kernels::lesser(shared_limit / (hot_size(program) * sizeof(Complex<Real>)),
                         std::size_t{block_warps});
}

template <class Real>
ENTROSPEC_INLINE std::size_t scratch_per_spectrum(const kernels::Program<Real>& program) {
  return kernels::detrended_size(program) + program.max_horizon + program.max_candidates +
         (warps_in_shared(program) == 0 ? hot_size(program) : 0);
}

template <class Real>
__device__ const kernels::Recipe<Real>& recipe_of(const kernels::Program<Real>& program,
                                                  const SpectrumState<Real>& state) {
  return program.recipes[program.searches ? static_cast<int>(state.noise.rung) : 0];
}

template <class Real>
__global__ void __launch_bounds__(block_threads, light_blocks)
    prepare_kernel(const Batch<Real> batch) {
  using Team = Warp<Real>;
  const std::size_t spectrum = warp_index();
  if (spectrum >= batch.count) return;
  const kernels::Program<Real>& program = batch.program;
  const Real* y = batch.input + spectrum * program.points;
  Real* grid = batch.samples + spectrum * program.length;
  Real* copy = batch.second_samples + spectrum * program.length;
  SpectrumState<Real> state{};
  kernels::Survey<Real> survey = kernels::survey<Team>(y, program.points);
  if (kernels::may_need_repair<Real>(survey, program.points)) {
    kernels::repair<Team>(program, y, copy, grid, state.outcome);
    y = copy;
    survey = kernels::survey<Team>(y, program.points);
  }
  state.scaling = kernels::scaling_of<Real>(survey);
  if (state.outcome.status == Status::ok && state.scaling.half_range == 0) {
    state.outcome.status = Status::constant;
  }
  const bool resamples = program.to_grid.row_starts != nullptr;
  kernels::normalise<Team>(y, program.points, state.scaling, resamples ? copy : grid);
  if (resamples) kernels::to_grid<Team>(program, copy, grid);
  state.roughness = kernels::roughness<Team>(program, grid);
  if (Team::rank() == 0) batch.states[spectrum] = state;
}

template <class Real>
__global__ void __launch_bounds__(block_threads, light_blocks)
    measure_kernel(const Batch<Real> batch) {
  using Team = Warp<Real>;
  const std::size_t spectrum = warp_index();
  if (spectrum >= batch.count) return;
  const kernels::Program<Real>& program = batch.program;
  SpectrumState<Real>& state = batch.states[spectrum];
  Complex<Real>* r = batch.coefficients + spectrum * program.bins;
  int rung = -1;
  kernels::centre_phase<Team>(program, r);
  if (program.measures_noise && state.outcome.status == Status::ok) {
    const kernels::Noise<Real> noise = kernels::measure_noise<Team>(program, r, state.roughness);
    if (Team::rank() == 0) state.noise = noise;
    rung = static_cast<int>(noise.rung);
  }
  if (Team::rank() == 0) batch.rungs[spectrum] = rung;
}

/// cuSOLVER takes one size for a batch, and its count from the host. So smaller systems are padded
/// with the identity, and so are the slots that a spectrum's recipe does not use.
template <class Real>
__global__ void __launch_bounds__(block_threads, light_blocks)
    pole_equations_kernel(const Batch<Real> batch) {
  using Team = Warp<Real>;
  const kernels::Program<Real>& program = batch.program;
  const std::size_t system = warp_index();
  const std::size_t spectrum = system / program.max_pole_candidates;
  if (spectrum >= batch.count) return;
  const int size = program.max_fitted_terms;
  Complex<double>* matrix = batch.pole_matrices + system * size * size;
  Complex<double>* right = batch.pole_solutions + system * size;
  const SpectrumState<Real>& state = batch.states[spectrum];
  const kernels::Recipe<Real>& recipe = recipe_of(program, state);
  const int slot = static_cast<int>(system % program.max_pole_candidates);
  int terms = 0;
  if (state.outcome.status == Status::ok && slot < recipe.pole_count) {
    const kernels::Candidate<Real>& candidate = program.candidates[recipe.first_pole + slot];
    const Complex<Real>* r = batch.coefficients + spectrum * program.bins;
    const auto ends =
        kernels::up_to_degree(kernels::fit_ends<Team>(program, recipe, r), candidate.end_degree);
    const kernels::PerEnd<Real>* basis = program.end_basis;
    terms = candidate.terms;
    kernels::pole_equations<Team>(
        [=](int n) {
          const Complex<Real> q = kernels::minus_low_ends(r[n], ends, basis[n]);
          return Complex<double>{q.re, q.im};
        },
        candidate.order, terms, static_cast<double>(state.noise.level), matrix, size, right);
  }
  for (int i = terms + Team::rank(); i < size; i += Team::size) {
    right[i] = {0, 0};
    for (int j = 0; j <= i; ++j) matrix[i + j * size] = {i == j ? 1.0 : 0.0, 0};
  }
}

/// It needs more registers than the others, and shared memory has room for few blocks anyway.
template <class Real, bool InShared>
__global__ void __launch_bounds__(block_threads, sizeof(Real) == sizeof(float) ? 3 : 2)
    search_kernel(const Batch<Real> batch) {
  using Team = Warp<Real>;
  if (warp_index() >= batch.count) return;
  const kernels::Program<Real>& program = batch.program;
  const std::size_t spectrum = program.searches ? batch.schedule[warp_index()] : warp_index();
  const SpectrumState<Real> state = batch.states[spectrum];
  kernels::Findings<Real> found{
      state.scaling.half_range, state.noise.level, state.noise.cutoff, 0, 0, 0};

  if (state.outcome.status == Status::ok) {
    kernels::SearchSpace<Real> space{};
    space.detrended = batch.scratch + spectrum * scratch_per_spectrum(program);
    space.band = space.detrended + kernels::detrended_size(program);
    space.risks = &space.band[program.max_horizon].re;
    space.recursion =
        InShared ? shared_memory<Complex<Real>>() + threadIdx.x / warp_size * hot_size(program)
                 : space.band + program.max_horizon + program.max_candidates;
    space.trial = space.recursion + kernels::recursion_size(program);

    const auto load_poles = [&](int slot, const kernels::Candidate<Real>& candidate,
                                const Complex<Real>* /*detrended*/, Complex<Real>* a) {
      const std::size_t system = spectrum * program.max_pole_candidates + slot;
      const Complex<double>* solution = batch.pole_solutions + system * program.max_fitted_terms;
      const Real failed = batch.pole_failures[system] == 0 ? 0 : kernels::not_a_number<Real>;
      for (int k = Team::rank(); k < candidate.terms; k += Team::size) {
        a[k + 1] = {static_cast<Real>(solution[k].re) + failed, static_cast<Real>(solution[k].im)};
      }
      Team::sync();
    };
    const kernels::Recipe<Real>& recipe = recipe_of(program, state);
    Complex<Real>* r = batch.coefficients + spectrum * program.bins;
    const Real mean = r[0].re + state.scaling.centre / state.scaling.half_range;
    const kernels::Filtered<Real> filtered =
        kernels::Search<Team>(program, recipe, r, state.noise.level, mean, space).run(load_poles);
    found.order = filtered.order;
    if (program.measures_noise) {
      const auto removed = kernels::check_removed<Team>(program, recipe.horizon, r, space.band,
                                                        filtered, state.noise);
      found.excess = removed.excess;
      found.count = removed.count;
    }
    if (program.term_count == 2) {
      kernels::synthesise<Team>(program, program.terms[1].response, recipe.horizon, r, space.band,
                                filtered, batch.second_coefficients + spectrum * program.bins);
    }
    kernels::synthesise<Team>(program, program.terms[0].response, recipe.horizon, r, space.band,
                              filtered, r);
  } else {
    for (int n = Team::rank(); n < program.bins; n += Team::size) {
      batch.coefficients[spectrum * program.bins + n] = {0, 0};
      if (program.term_count == 2) batch.second_coefficients[spectrum * program.bins + n] = {0, 0};
    }
  }
  Outcome outcome = state.outcome;
  kernels::conclude(program, found, outcome);
  Team::sync();
  if (Team::rank() == 0) batch.states[spectrum].outcome = outcome;
}

template <class Real>
__global__ void __launch_bounds__(block_threads, light_blocks)
    finish_kernel(const Batch<Real> batch) {
  using Team = Warp<Real>;
  const std::size_t spectrum = warp_index();
  if (spectrum >= batch.count) return;
  const kernels::Program<Real>& program = batch.program;
  const SpectrumState<Real> state = batch.states[spectrum];
  const bool whole = state.outcome.status == Status::ok && state.outcome.gaps == 0;
  const std::size_t grid = spectrum * program.length;
  const std::size_t row = spectrum * program.points;
  if (kernels::is_differenced(program, state.noise, state.outcome)) {
    // By way of a spare row, since the output may be the input.
    Real* spare = batch.samples + grid;
    for (int j = Team::rank(); j < program.points; j += Team::size)
      spare[j] = kernels::differenced_point(program, batch.input + row, j);
    Team::sync();
    for (int j = Team::rank(); j < program.points; j += Team::size)
      batch.output[row + j] = spare[j];
  } else {
    for (int j = Team::rank(); j < program.points; j += Team::size) {
      const Real filtered = kernels::output_point<Team>(
          program, batch.samples + grid, batch.second_samples + grid, state.scaling, j);
      batch.output[row + j] =
          whole ? filtered
                : kernels::restored_point(program, state.outcome, batch.input[row + j], filtered,
                                          state.scaling.centre);
    }
  }
  if (Team::rank() == 0 && batch.outcomes != nullptr) batch.outcomes[spectrum] = state.outcome;
}

}  // namespace

template <class Real>
std::size_t Launches<Real>::scratch_size(const kernels::Program<Real>& program) {
  return scratch_per_spectrum(program);
}

template <class Real>
std::size_t Launches<Real>::search_shared_bytes(const kernels::Program<Real>& program) {
  return warps_in_shared(program) * hot_size(program) * sizeof(Complex<Real>);
}

template <class Real>
void Launches<Real>::prepare(const Batch<Real>& batch, cudaStream_t stream) {
  launch("prepare_kernel", prepare_kernel<Real>, warp_each(batch.count), stream, batch);
}

template <class Real>
void Launches<Real>::measure(const Batch<Real>& batch, cudaStream_t stream) {
  launch("measure_kernel", measure_kernel<Real>, warp_each(batch.count), stream, batch);
}

template <class Real>
void Launches<Real>::pole_equations(const Batch<Real>& batch, cudaStream_t stream) {
  launch("pole_equations_kernel", pole_equations_kernel<Real>,
         warp_each(batch.count * batch.program.max_pole_candidates), stream, batch);
}

template <class Real>
void Launches<Real>::search(const Batch<Real>& batch, cudaStream_t stream) {
  const std::size_t warps = warps_in_shared(batch.program);
  if (warps == 0) {
    return launch("search_kernel", search_kernel<Real, false>, warp_each(batch.count), stream,
                  batch);
  }
  launch("search_kernel", search_kernel<Real, true>,
         {blocks_for(batch.count, warps), static_cast<unsigned>(warps * warp_size),
          search_shared_bytes(batch.program)},
         stream, batch);
}

template <class Real>
void Launches<Real>::finish(const Batch<Real>& batch, cudaStream_t stream) {
  launch("finish_kernel", finish_kernel<Real>, warp_each(batch.count), stream, batch);
}

template struct Launches<float>;
template struct Launches<double>;

cudaError_t probe_kernel_image() {
  cudaFuncAttributes attributes{};
  return cudaFuncGetAttributes(&attributes, reinterpret_cast<const void*>(&finish_kernel<float>));
}

}  // namespace entrospec::cuda
