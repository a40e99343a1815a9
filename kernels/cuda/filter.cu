// The filter's kernels: one warp to a spectrum, calling the steps that the CPU calls.
#include "cuda/launches.hpp"
#include "cuda/warp.cuh"
#include "pole_fit.hpp"
#include "stages.hpp"

namespace entrospec::cuda {
namespace {

using kernels::Complex;

/// What every card offers without opting in.
constexpr std::size_t shared_limit = std::size_t{48} * 1024;

/// Blocks that must fit on a multiprocessor. Given no number, ptxas spills registers to fit more.
constexpr int light_blocks = 4;
template <class Real>
constexpr int heavy_blocks = sizeof(Real) == sizeof(float) ? 3 : 2;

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
                                                  const kernels::State<Real>& state) {
  return program.recipes[program.searches ? static_cast<int>(state.noise.rung) : 0];
}

/// So that each row may hold complex values.
ENTROSPEC_INLINE int even_size(int values) { return values + values % 2; }

template <class Real>
ENTROSPEC_INLINE std::size_t rows_per_spectrum(const kernels::Program<Real>& program) {
  std::size_t size = program.guards ? even_size(program.points) : 0;
  kernels::Rows<Real, Real> rows{};
  kernels::lay_out(program, rows, [&](Real*& /*row*/, int values) { size += even_size(values); });
  return size;
}

/// The filtered coefficients, which go from the search to the local stage.
template <class Real>
__device__ Complex<Real>* band_of(const Batch<Real>& batch, std::size_t index) {
  return batch.scratch + index * scratch_per_spectrum(batch.program) +
         kernels::detrended_size(batch.program);
}

/// One warp's spectrum, as the kernel before left it.
template <class Real>
struct WarpSpectrum {
  __device__ WarpSpectrum(const Batch<Real>& batch, std::size_t index)
      : stored(batch.states[index]),
        own(stored),
        stages(batch.program, rows, own.state, &own.outcome) {
    const kernels::Program<Real>& program = batch.program;
    ENTROSPEC_UNROLL
    for (int term = 0; term < kernels::max_output_terms; ++term) {
      rows.samples[term] =
          term < program.term_count ? batch.samples[term] + index * program.length : nullptr;
    }
    Real* next = batch.rows + index * rows_per_spectrum(program);
    const auto take = [&](Real*& row, int values) {
      row = next;
      next += even_size(values);
    };
    rows.measured = rows.samples[0];
    if (program.guards) take(rows.measured, program.points);
    kernels::lay_out(program, rows, take);
  }

  __device__ void store() const {
    Warp<Real>::sync();
    if (Warp<Real>::rank() == 0) stored = own;
  }

  SpectrumState<Real>& stored;
  SpectrumState<Real> own;
  kernels::Rows<Real, Real> rows{};
  kernels::Spectra<Warp<Real>> stages;
};

template <class Real>
__global__ void __launch_bounds__(block_threads, heavy_blocks<Real>)
    prepare_kernel(const Batch<Real> batch) {
  using Team = Warp<Real>;
  if (warp_index() >= batch.count) return;
  WarpSpectrum<Real> spectrum(batch, warp_index());
  spectrum.own = {};
  const Real* input = batch.input + warp_index() * batch.program.points;
  for (int j = Team::rank(); j < batch.program.points; j += Team::size) {
    spectrum.rows.measured[j] = input[j];
  }
  Team::sync();
  spectrum.stages.prepare(false);
  spectrum.store();
}

template <class Real>
__global__ void __launch_bounds__(block_threads, light_blocks)
    measure_kernel(const Batch<Real> batch) {
  if (warp_index() >= batch.count) return;
  WarpSpectrum<Real> spectrum(batch, warp_index());
  const bool usable = spectrum.own.outcome.status == Status::ok;
  Complex<Real>* const r = batch.coefficients[0] + warp_index() * batch.program.bins;
  kernels::centre_phase<Warp<Real>>(batch.program, r);
  if (usable) spectrum.stages.measure(r);
  spectrum.store();
  if (Warp<Real>::rank() != 0) return;
  batch.rungs[warp_index()] = usable ? static_cast<int>(spectrum.own.state.noise.rung) : -1;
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
  const auto& [state, outcome] = batch.states[spectrum];
  const kernels::Recipe<Real>& recipe = recipe_of(program, state);
  const int slot = static_cast<int>(system % program.max_pole_candidates);
  int terms = 0;
  if (outcome.status == Status::ok && slot < recipe.pole_count) {
    const kernels::Candidate<Real>& candidate = program.candidates[recipe.first_pole + slot];
    const Complex<Real>* r = batch.coefficients[0] + spectrum * program.bins;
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

template <class Real, bool InShared>
__global__ void __launch_bounds__(block_threads, heavy_blocks<Real>)
    search_kernel(const Batch<Real> batch) {
  using Team = Warp<Real>;
  if (warp_index() >= batch.count) return;
  const kernels::Program<Real>& program = batch.program;
  const std::size_t index = program.searches ? batch.schedule[warp_index()] : warp_index();
  WarpSpectrum<Real> spectrum(batch, index);
  if (spectrum.own.outcome.status != Status::ok) return;

  kernels::SearchSpace<Real> space{};
  space.detrended = batch.scratch + index * scratch_per_spectrum(program);
  space.band = band_of(batch, index);
  space.risks = &space.band[program.max_horizon].re;
  space.recursion =
      InShared ? shared_memory<Complex<Real>>() + threadIdx.x / warp_size * hot_size(program)
               : space.band + program.max_horizon + program.max_candidates;
  space.trial = space.recursion + kernels::recursion_size(program);

  const auto load_poles = [&](int slot, const kernels::Candidate<Real>& candidate,
                              const Complex<Real>* /*detrended*/, Complex<Real>* a) {
    const std::size_t system = index * program.max_pole_candidates + slot;
    const Complex<double>* solution = batch.pole_solutions + system * program.max_fitted_terms;
    const Real failed = batch.pole_failures[system] == 0 ? 0 : kernels::not_a_number<Real>;
    for (int k = Team::rank(); k < candidate.terms; k += Team::size) {
      a[k + 1] = {static_cast<Real>(solution[k].re) + failed, static_cast<Real>(solution[k].im)};
    }
    Team::sync();
  };
  spectrum.stages.solve(recipe_of(program, spectrum.own.state),
                        batch.coefficients[0] + index * program.bins, space, load_poles);
  spectrum.store();
}

template <class Real>
__global__ void __launch_bounds__(block_threads, 2) refine_kernel(const Batch<Real> batch) {
  using Team = Warp<Real>;
  if (warp_index() >= batch.count) return;
  const kernels::Program<Real>& program = batch.program;
  const std::size_t index = program.searches ? batch.schedule[warp_index()] : warp_index();
  WarpSpectrum<Real> spectrum(batch, index);
  const bool usable = spectrum.own.outcome.status == Status::ok;
  const kernels::Recipe<Real>& recipe = recipe_of(program, spectrum.own.state);
  const Complex<Real>* r = batch.coefficients[0] + index * program.bins;
  kernels::FittedGates<Team> gates;
  if (usable) spectrum.stages.refine(recipe, r, band_of(batch, index), gates);
  // The first term comes last, since it takes the place of `r`.
  ENTROSPEC_UNROLL
  for (int term = kernels::max_output_terms - 1; term >= 0; --term) {
    if (term >= program.term_count) continue;
    Complex<Real>* out = batch.coefficients[term] + index * program.bins;
    if (usable) spectrum.stages.synthesise(recipe, r, band_of(batch, index), term, out);
    for (int n = Team::rank(); !usable && n < program.bins; n += Team::size) out[n] = {0, 0};
  }
  spectrum.store();
}

template <class Real>
__global__ void __launch_bounds__(block_threads, heavy_blocks<Real>)
    finish_kernel(const Batch<Real> batch) {
  using Team = Warp<Real>;
  if (warp_index() >= batch.count) return;
  const kernels::Program<Real>& program = batch.program;
  WarpSpectrum<Real> spectrum(batch, warp_index());
  spectrum.stages.guard(recipe_of(program, spectrum.own.state), batch.uncertainty != nullptr);
  const auto& [state, outcome] = spectrum.own;
  const bool whole = kernels::is_whole(outcome);
  const std::size_t row = warp_index() * program.points;
  for (int j = Team::rank(); j < program.points; j += Team::size) {
    if (batch.uncertainty != nullptr) {
      batch.uncertainty[row + j] = kernels::restored_uncertainty(outcome, batch.input[row + j],
                                                                 spectrum.rows.uncertainty[j]);
    }
    const Real filtered = spectrum.stages.output(j);
    batch.output[row + j] = whole ? filtered
                                  : kernels::restored_point(program, outcome, batch.input[row + j],
                                                            filtered, state.scaling.centre);
  }
  if (Team::rank() == 0 && batch.outcomes != nullptr) batch.outcomes[warp_index()] = outcome;
}

}  // namespace

template <class Real>
std::size_t Launches<Real>::scratch_size(const kernels::Program<Real>& program) {
  return scratch_per_spectrum(program);
}

template <class Real>
std::size_t Launches<Real>::rows_size(const kernels::Program<Real>& program) {
  return rows_per_spectrum(program);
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
void Launches<Real>::refine(const Batch<Real>& batch, cudaStream_t stream) {
  launch("refine_kernel", refine_kernel<Real>, warp_each(batch.count), stream, batch);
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
