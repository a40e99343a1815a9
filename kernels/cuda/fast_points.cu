// The kernels of the fast path that go along a spectrum's points. A warp takes a spectrum.
#include "core/quick_survey.hpp"
#include "cuda/fast_launches.hpp"
#include "cuda/workspace.cuh"

namespace entrospec::cuda {
namespace {

/// An offset of so many half ranges costs the inverse transform five bits. A larger one is added
/// afterwards.
constexpr int most_direct_offset = 32;
/// Resident at once, at least. Given no number, ptxas spills registers to fit more.
constexpr int loading_blocks = 4;

template <class Real>
struct Findings {
  kernels::Survey<Real> seen;
  Real value_jump, slope_jump;
};

/// Copies y - `origin` to `samples`, and looks at it on the way, so that each point is read once.
template <class Real>
__device__ Findings<Real> copy_and_survey(const kernels::Program<Real>& program, const Real* y,
                                          Real origin, Real* samples) {
  using Team = Warp<Real>;
  const int rank = Team::rank();
  Real low = 0, high = 0, total_steps = 0, largest_step = 0, value_jump = 0, slope_jump = 0;
  Real earlier = 0;
  const auto look = [&](Real value) {
    const Real before =
        Team::template from_rank<Callers::warp>(rank == warp_size - 1 ? earlier : value, rank - 1);
    const Real step = ::fabs(value - before);
    earlier = value;
    low = ::fmin(low, value);
    high = ::fmax(high, value);
    total_steps += step;
    largest_step = ::fmax(largest_step, step);
  };
  const auto copy = [&](int j, Real value) {
    samples[j] = value;
    value_jump += value * program.fast.value_weights[j];
    slope_jump += value * program.fast.slope_weights[j];
    return value;
  };
  // Several loads are under way at once.
  constexpr int at_once = 8;
  const Real last = y[program.points - 1] - origin;
  int first = 0;
  ENTROSPEC_ROLLED
  for (; first + at_once * warp_size <= program.points; first += at_once * warp_size) {
    Real values[at_once];
    ENTROSPEC_UNROLL
    for (int i = 0; i < at_once; ++i) values[i] = y[first + rank + i * warp_size] - origin;
    ENTROSPEC_UNROLL
    for (int i = 0; i < at_once; ++i) look(copy(first + rank + i * warp_size, values[i]));
  }
  ENTROSPEC_ROLLED
  for (; first < program.points; first += warp_size) {
    const int j = first + rank;
    look(j < program.points ? copy(j, y[j] - origin) : last);
  }
  const kernels::QuickSurvey<Real> seen{Team::min(low), Team::max(high), Team::sum(total_steps),
                                        Team::max(largest_step)};
  return {seen.whole(), Team::sum(value_jump), Team::sum(slope_jump)};
}

template <class Real>
__global__ void __launch_bounds__(block_threads, loading_blocks)
    load_kernel(const FastBatch<Real> fast) {
  using Team = Warp<Real>;
  const Batch<Real>& batch = fast.all;
  const kernels::Program<Real>& program = batch.program;
  const std::size_t index = warp_index();
  if (index >= batch.count) return;
  const Real* const y = batch.input + index * program.points;
  Real* const samples = batch.samples[0][index];
  Outcome outcome;
  kernels::Scaling<Real> scaling{y[0], 1};
  bool is_direct = false;
  Findings<Real> found = copy_and_survey(program, y, y[0], samples);
  Real half_range = kernels::scaling_between<Real>(found.seen.low, found.seen.high).half_range;
  if (kernels::is_ordinary_range<Real>(half_range) && found.seen.poison == 0 && !program.despike) {
    // Spikes are only counted.
    if (kernels::may_need_repair(program, found.seen)) {
      auto* const marked = reinterpret_cast<Real*>(batch.overflow[index]);
      outcome.spikes = kernels::mark_spikes<Team>(y, program.points, marked);
    }
    if (fast.mixes_rows) {
      const Real inverse = 1 / half_range;
      for (int j = Team::rank(); j < program.points; j += Team::size) samples[j] *= inverse;
      found.value_jump *= inverse;
      found.slope_jump *= inverse;
      scaling.half_range = half_range;
      half_range = 1;
    } else {
      is_direct = fast.transforms_to_output && ::fabs(y[0]) < most_direct_offset * half_range;
    }
  } else {
    // The reference fills the gaps, takes out the spikes and normalises.
    Room room(nullptr, 0, batch.overflow[index]);
    kernels::Rows<Real, Real> rows{};
    rows.lay_out(program, kernels::Pass::before, room.taker());
    rows.samples[0] = rows.input;
    kernels::State<Real> state{};
    team_copy<Team>(y, program.points, rows.input);
    kernels::FixedRun<Team>{{program, rows, state, &outcome}}.prepare();
    found = copy_and_survey(program, rows.samples[0], Real{0}, samples);
    scaling = state.scaling;
    half_range = 1;
  }
  if (Team::rank() > 0) return;
  // Field by field, since nvcc would copy a whole Digest byte by byte.
  Digest<Real>& digest = fast.digests[index];
  digest.outcome = outcome;
  digest.scaling = scaling;
  digest.half_range = half_range;
  digest.value_jump = found.value_jump;
  digest.slope_jump = found.slope_jump;
  digest.is_direct = is_direct;
}

/// The output may be the input. The samples are free by now.
template <class Real>
__global__ void __launch_bounds__(block_threads) keep_kernel(const FastBatch<Real> fast) {
  const Batch<Real>& batch = fast.all;
  const std::size_t index = warp_index();
  if (index >= batch.count || kernels::is_whole(fast.digests[index].outcome)) return;
  const int points = batch.program.points;
  team_copy<Warp<Real>>(batch.input + index * points, points, batch.samples[0][index]);
}

template <class Real>
__global__ void __launch_bounds__(block_threads) restore_kernel(const FastBatch<Real> fast) {
  const Batch<Real>& batch = fast.all;
  const std::size_t index = warp_index();
  if (index >= batch.count || fast.digests[index].is_direct) return;
  const Digest<Real> digest = fast.digests[index];
  const int points = batch.program.points;
  Real* const output = batch.output + index * points;
  const Real* const samples = batch.samples[0][index];
  const Real* const filtered = fast.transforms_to_output ? output : samples;
  const Real* const input = fast.transforms_to_output ? samples : batch.input + index * points;
  const auto [centre, half_range] = digest.scaling;
  const bool is_whole = kernels::is_whole(digest.outcome);
  for (int j = Warp<Real>::rank(); j < points; j += warp_size) {
    const Real value = filtered[j] * half_range + centre;
    output[j] =
        is_whole ? value
                 : kernels::restored_point(batch.program, digest.outcome, input[j], value, centre);
  }
}

}  // namespace

template <class Real>
void FastLaunches<Real>::load(const FastBatch<Real>& batch, cudaStream_t stream) {
  launch("load_kernel", load_kernel<Real>, warp_each(batch.all.count), stream, batch);
}

template <class Real>
void FastLaunches<Real>::keep(const FastBatch<Real>& batch, cudaStream_t stream) {
  launch("keep_kernel", keep_kernel<Real>, warp_each(batch.all.count), stream, batch);
}

template <class Real>
void FastLaunches<Real>::restore(const FastBatch<Real>& batch, cudaStream_t stream) {
  launch("restore_kernel", restore_kernel<Real>, warp_each(batch.all.count), stream, batch);
}

template struct FastLaunches<float>;
template struct FastLaunches<double>;

}  // namespace entrospec::cuda
