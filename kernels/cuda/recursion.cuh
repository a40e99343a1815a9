// The paper's Eq. 17 and its recursion, in registers. fourier/levinson.hpp is the reference.
//
// A team's threads hold the a_k in turn, `terms_in_a_thread` each. As there, a_0 = 1 is implied,
// and the a_k beyond the order stay 0. Every index is a constant, or the arrays would lie in
// memory.
#pragma once

#include "cuda/teams.cuh"
#include "fourier/levinson.hpp"

namespace entrospec::cuda {

/// An array of them takes 32 registers. With twice that, ptxas spills.
template <class Real>
inline constexpr int terms_in_a_thread = 128 / sizeof(kernels::Complex<Real>);

/// Spelt out, since nvcc leaves a product that is subtracted as two instructions.
template <class Real, class C = kernels::Complex<Real>>
__device__ C add_scaled(const C& sum, const C& z, Real x) {
  return {::fma(z.re, x, sum.re), ::fma(z.im, x, sum.im)};
}

/// What it makes of 1 and of i: k and i k for the product k z, or k and -i k for k conj(z).
template <class Real, class C = kernels::Complex<Real>>
struct Factor {
  C of_one, of_i;
  [[nodiscard]] __device__ C add(const C& sum, const C& z) const {
    return add_scaled(add_scaled(sum, of_one, z.re), of_i, z.im);
  }
};

/// The recursion R_n = -sum_k a_k R_{n-k}. The sums so far for the next coefficients move down the
/// team as in a ring, so a step needs no sum over the threads.
template <class Team, int Terms, Callers Who, class Real = typename Team::Real>
class Ring {
  using C = kernels::Complex<Real>;

 public:
  Ring() = default;
  __device__ Ring(const C* a, int terms) {
    const int first = 1 + Team::rank() * Terms;
    ENTROSPEC_UNROLL
    for (int i = 0; i < Terms; ++i) minus_a_[i] = first + i <= terms ? C{} - a[first + i] : C{};
  }

  /// What the coefficients so far give for the next. In thread 0.
  [[nodiscard]] __device__ C predicted() const { return pending_[0]; }

  /// Takes thread 0's `r` for the next coefficient.
  __device__ void advance(const C& r) { advance_by_known(from_rank(r, 0)); }

  /// The same for an `r` that every thread has. It adds its share to each of those after it.
  __device__ void advance_by_known(const C& r) {
    const Factor<Real> share{r, {-r.im, r.re}};
    C last = from_rank(pending_[0], Team::rank() + 1);
    if (Team::rank() == Team::size - 1) last = {};
    ENTROSPEC_UNROLL
    for (int i = 0; i < Terms; ++i)
      pending_[i] = share.add(i + 1 < Terms ? pending_[i + 1] : last, minus_a_[i]);
  }

 protected:
  __device__ static C from_rank(const C& z, int rank) {
    return {Team::template from_rank<Who>(z.re, rank), Team::template from_rank<Who>(z.im, rank)};
  }

  C minus_a_[Terms] = {};
  C pending_[Terms] = {};
};

/// Each size is code of its own, so the larger ones are even.
constexpr int next_ring_size(int terms) { return terms + (terms < 6 ? 1 : 2); }

/// kernels::extend, by the shortest ring that holds the terms.
template <class Team, int Terms = 1, class Real = typename Team::Real>
__device__ void extend_in_ring(const kernels::Complex<Real>* a, int terms,
                               kernels::Complex<Real>* x, int first, int end) {
  if constexpr (Terms > terms_in_a_thread<Real>) {
    kernels::extend<Team>(a, terms, x, first, end);
  } else {
    if (terms > Terms * Team::size)
      return extend_in_ring<Team, next_ring_size(Terms)>(a, terms, x, first, end);
    Ring<Team, Terms, Callers::group> ring(a, terms);
    constexpr int at_once = Terms > 4 ? 2 : 4;
    _Pragma("unroll at_once") for (int n = first - terms; n < first; ++n) {
      ring.advance_by_known(x[n]);
    }
    _Pragma("unroll at_once") for (int n = first; n < end; ++n) {
      if (Team::rank() == 0) x[n] = ring.predicted();
      ring.advance(ring.predicted());
    }
    Team::sync();
  }
}

/// For the fast path, all of whose teams have one order.
template <class Team, class Real = typename Team::Real>
class Recursion : public Ring<Team, terms_in_a_thread<Real>, Callers::warp> {
  using C = kernels::Complex<Real>;
  static constexpr int terms = terms_in_a_thread<Real>;
  using Base = Ring<Team, terms, Callers::warp>;
  using Base::minus_a_, Base::pending_, Base::from_rank;

 public:
  /// Solves Eq. 17 by Levinson's recursion, for R_0 = `lifted` and r_1..r_order. `r` is finite as
  /// far as the team has terms. Returns E, the paper's 1 / a_0^2, or NaN if R is not positive.
  __device__ Real solve(const C* r, Real lifted, int order) {
    const C* const own = r + 1 + Team::rank() * terms;
    // The solution so far, backwards: a_{m-1}, ..., a_1, 1. So each place meets one R_n for good.
    C backwards[terms] = {};
    backwards[0].re = Team::rank() == 0 ? 1 : 0;
    C a[terms] = {};
    Real error = lifted;
    ENTROSPEC_ROLLED
    for (int m = 1; m <= order; ++m) {
      // What the solution leaves in row m of Eq. 17, which must be 0.
      C of_real{};
      C of_imaginary{};
      ENTROSPEC_UNROLL
      for (int i = 0; i < terms; ++i) {
        of_real = add_scaled(of_real, backwards[i], own[i].re);
        of_imaginary = add_scaled(of_imaginary, backwards[i], own[i].im);
      }
      const C miss{of_real.re - of_imaginary.im, of_real.im + of_imaginary.re};
      const C k = scaled(kernels::team_sum<Team>(miss), -1 / error);
      // a_i += k conj(a_{m-i}), and the same backwards, which moves up by one place.
      const Factor<Real> reflected{k, {k.im, -k.re}};
      C moving = from_rank(reflected.add(backwards[terms - 1], a[terms - 1]), Team::rank() - 1);
      if (Team::rank() == 0) moving = k;
      ENTROSPEC_UNROLL
      for (int i = 0; i < terms; ++i) {
        const C before = backwards[i];
        backwards[i] = moving;
        moving = reflected.add(before, a[i]);
        a[i] = reflected.add(a[i], before);
      }
      error = kernels::error_after<Team>(error, k);
    }
    ENTROSPEC_UNROLL
    for (int i = 0; i < terms; ++i) minus_a_[i] = C{} - a[i];
    return error;
  }

  /// Ends a tail whose energy is `negligible`, so that it is 0 however long its neighbours' go on.
  /// Returns whether it goes on.
  __device__ bool outlasts(Real negligible) {
    Real energy = 0;
    for (const C& share : pending_) energy += power(share);
    if (Team::sum(energy) > negligible) return true;
    for (C& share : pending_) share = {};
    return false;
  }

  __device__ void clear() {
    for (C& term : minus_a_) term = {};
  }
};

}  // namespace entrospec::cuda
