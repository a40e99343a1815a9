// The fast path between its transforms: the floor, Eq. 17, and the continuation. A team takes a
// spectrum, with as few threads as its order needs.
#include "core/run.hpp"
#include "cuda/fast_launches.hpp"
#include "cuda/recursion.cuh"

namespace entrospec::cuda {
namespace {

using kernels::Complex;

/// Small blocks spread a chunk's few warps evenly over the card.
constexpr int solving_warps = 2;
/// Given no number, ptxas spills registers to fit more.
constexpr int resident_blocks = usual_resident_warps / solving_warps;

/// A tail ends where the rest of it would move a normalised spectrum by about this much. The
/// reference judges by the last M coefficients, which are not kept here.
template <class Real>
constexpr Real tail_rounding = 4 * kernels::epsilon<Real>;

/// From a spectrum's normalised coefficients to those of its result.
template <class Real>
struct alignas(4 * sizeof(Real)) Restoring {
  Real half_range, value_jump, slope_jump;
};

/// A warp's shared memory. Each round, a team puts its next coefficients in its row, and the warp
/// then writes the rows out one by one, so that they leave in whole lines.
template <class Real, int Threads>
struct Tile {
  static constexpr int spectra = warp_size / Threads;
  static constexpr int round = std::max(warp_size, Threads* terms_in_a_thread<Real>);

  Restoring<Real> restoring[spectra];
  /// At first R_0..R_M. The odd length also keeps the teams in different banks.
  Complex<Real> rows[spectra][round + 1];
};

/// Puts R_1..R_M in `r`, normalised and without the ends, and 0 beyond them. Returns R_0.
template <class Team, class Real>
__device__ Real load_low(const kernels::Program<Real>& program, const Complex<Real>* transformed,
                         const Digest<Real>& digest, Complex<Real>* r) {
  const Real inverse = 1 / digest.half_range;
  const kernels::PerEnd<Real> ends{digest.value_jump, digest.slope_jump};
  for (int n = 1 + Team::rank(); n <= Team::size * terms_in_a_thread<Real>; n += Team::size) {
    r[n] = n <= program.fast.order
               ? scaled(kernels::minus_low_ends(transformed[n] * program.centring[n], ends,
                                                program.end_basis[n]),
                        inverse)
               : Complex<Real>{};
  }
  Team::sync();
  return transformed[0].re * program.centring[0].re;
}

/// Puts R_first and the `count` - 1 after it in `r`, which had R_0..R_order before the first round.
template <class Team, class Real>
__device__ void continue_round(Recursion<Team>& recursion, Complex<Real>* r, int first, int count,
                               int order) {
  const bool leads = Team::rank() == 0;
  int i = 0;
  // The data's own coefficients start the recursion, and are kept.
  ENTROSPEC_ROLLED
  for (; i < count && first + i <= order; ++i)
    recursion.advance(leads ? r[i] = r[first + i] : Complex<Real>{});
  _Pragma("unroll 4") for (; i < count; ++i) {
    if (leads) r[i] = recursion.predicted();
    recursion.advance(recursion.predicted());
  }
}

/// Writes coefficient n of each of the warp's spectra, from `column` of the tile, with their ends.
template <bool HasTails, class Real, int Threads>
__device__ void store_coefficients(const kernels::Program<Real>& program,
                                   const Tile<Real, Threads>& tile, int column, int n,
                                   RowArray<Complex<Real>> out) {
  // Back from the centred frame. The Nyquist term must come out real, and not just nearly so.
  const Complex<Real> gain = program.terms[0].response[n].gain;
  const Real imaginary = 2 * n == program.length ? 0 : 1;
  const Factor<Real> uncentring{{gain.re, gain.im * imaginary}, {-gain.im, gain.re * imaginary}};
  const kernels::PerEnd<Real> u = program.end_basis[n];
  const Factor<Real> of_jumps{scaled(uncentring.of_one, u.slope), scaled(uncentring.of_i, u.value)};
  Complex<Real>* to = out.values + n;
  ENTROSPEC_UNROLL
  for (int i = 0; i < tile.spectra; ++i, to += out.pitch) {
    const Restoring<Real> own = tile.restoring[i];
    const Complex<Real> ends = of_jumps.add({}, {own.slope_jump, own.value_jump});
    *to = HasTails ? uncentring.add(ends, scaled(tile.rows[i][column], own.half_range)) : ends;
  }
}

/// Folds what `column` has of index length - n onto index n, as kernels::extend_and_fold does.
template <class Real, int Threads>
__device__ void fold_aliases(const kernels::Program<Real>& program, const Tile<Real, Threads>& tile,
                             int column, int n, RowArray<Complex<Real>> out) {
  const Complex<Real> gain = program.terms[0].response[n].gain;
  ENTROSPEC_ROLLED
  for (int i = 0; i < tile.spectra; ++i) {
    Complex<Real> alias = scaled(conj(tile.rows[i][column]), tile.restoring[i].half_range) * gain;
    if (2 * n == program.length) alias.im = 0;
    out[i][n] = out[i][n] - alias;
  }
}

template <class Real, int Threads>
__global__ void __launch_bounds__(solving_warps* warp_size, resident_blocks)
    solve_kernel(const FastBatch<Real> fast) {
  using Team = Group<Real, Threads>;
  using Own = Tile<Real, Threads>;
  const Batch<Real>& batch = fast.all;
  const kernels::Program<Real>& program = batch.program;
  const int order = program.fast.order;
  const std::size_t first_spectrum = warp_index() * Own::spectra;
  if (first_spectrum >= batch.count) return;
  Own& tile = shared_memory<Own>()[threadIdx.x / warp_size];
  const int member = Warp<Real>::rank() / Threads;
  Complex<Real>* const r = tile.rows[member];

  // A team with no spectrum goes along with the last one, and writes zeros.
  const bool has_spectrum = Team::index() < batch.count;
  const std::size_t index = has_spectrum ? Team::index() : batch.count - 1;
  Digest<Real> digest = fast.digests[index];
  const Real mean = load_low<Team>(program, batch.coefficients[0][index], digest, r);

  const Real lifted =
      kernels::lifted_mean<Team>(program.polarity, program.candidates->floor,
                                 kernels::low_pass_extent<Team>(program, r, order), mean);
  Recursion<Team> recursion;
  const Real error = recursion.solve(r, lifted, order);

  kernels::conclude_order(digest.outcome, kernels::is_finite(error) ? order : -1);
  const bool is_solved = has_spectrum && digest.outcome.status == Status::ok;
  if (!is_solved) recursion.clear();
  Warp<Real>::sync();
  if (Team::rank() == 0) {
    digest.is_direct = digest.is_direct && is_solved;
    r[0] = {(digest.is_direct ? mean + digest.scaling.centre : mean) / digest.half_range, 0};
    tile.restoring[member] =
        is_solved ? Restoring<Real>{digest.half_range, digest.value_jump, digest.slope_jump}
                  : Restoring<Real>{};
    if (has_spectrum) {
      fast.digests[index].outcome = digest.outcome;
      fast.digests[index].is_direct = digest.is_direct;
      if (batch.outcomes != nullptr) batch.outcomes[index] = digest.outcome;
    }
  }

  // What is left of a tail reaches the result through 1 / A, whose mean square is R_0 / E.
  const Real negligible = tail_rounding<Real> * tail_rounding<Real> * (error / lifted);
  const RowArray<Complex<Real>> out{batch.coefficients[0][first_spectrum],
                                    batch.coefficients[0].pitch};
  bool has_tails = true;
  for (int first = 0; first < (has_tails ? program.length - order : program.bins);
       first += Own::round) {
    if (has_tails) continue_round<Team>(recursion, r, first, Own::round, order);
    Warp<Real>::sync();
    for (int column = Warp<Real>::rank(); column < Own::round; column += warp_size) {
      const int n = first + column;
      if (n >= program.bins) break;
      has_tails ? store_coefficients<true>(program, tile, column, n, out)
                : store_coefficients<false>(program, tile, column, n, out);
    }
    Warp<Real>::sync();
    if (!has_tails) continue;
    for (int column = Warp<Real>::rank(); column < Own::round; column += warp_size) {
      const int mirror = program.length - first - column;
      if (mirror > order && mirror < program.bins) fold_aliases(program, tile, column, mirror, out);
    }
    Warp<Real>::sync();
    has_tails = first + Own::round <= order || Warp<Real>::any(recursion.outlasts(negligible));
  }
}

template <class Real, int Threads>
void launch_solve(const FastBatch<Real>& batch, cudaStream_t stream) {
  if constexpr (Threads * terms_in_a_thread<Real> < kernels::max_fast_order) {
    if (batch.all.program.fast.order > Threads * terms_in_a_thread<Real>)
      return launch_solve<Real, 2 * Threads>(batch, stream);
  }
  using Own = Tile<Real, Threads>;
  launch("solve_kernel", solve_kernel<Real, Threads>,
         {blocks_for(batch.all.count, solving_warps * Own::spectra), solving_warps * warp_size,
          solving_warps * sizeof(Own)},
         stream, batch);
}

}  // namespace

template <class Real>
void FastLaunches<Real>::solve(const FastBatch<Real>& batch, cudaStream_t stream) {
  // With one thread for each spectrum, a warp's tile would be too large, and ptxas spills.
  launch_solve<Real, 2>(batch, stream);
}

template void FastLaunches<float>::solve(const FastBatch<float>&, cudaStream_t);
template void FastLaunches<double>::solve(const FastBatch<double>&, cudaStream_t);

}  // namespace entrospec::cuda
