// The floor and the polarity: what R_0 is during the Toeplitz solve.
#pragma once

#include "fourier/small_fourier.hpp"

namespace entrospec::kernels {

/// Of the low-passed copy of a spectrum, without its mean.
template <class V>
struct Extent {
  V low, high, skewness;

  /// Takes in a sample of half the size.
  template <class Real>
  ENTROSPEC_INLINE void visit(V one_sided, Real share) {
    low = lesser(low, 2 * one_sided);
    high = greater(high, 2 * one_sided);
    skewness += one_sided * one_sided * one_sided * share;
  }
};

/// Above this order, the transforms take fewer instructions than the sums on either back end.
inline constexpr int highest_summed_low_pass = 32;

/// A power of two, with four or more to the shortest period.
ENTROSPEC_INLINE int low_pass_samples(int order) {
  int samples = 64;
  while (samples < 4 * order) samples *= 2;
  return samples;
}

/// Samples sum_{n=1..order} 2 Re(x_n exp(i n theta)), with no library call between kernels.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP Extent<V> low_pass_extent(const Program<Real>& program, const Complex<V>* x,
                                         int order) {
  const int samples = low_pass_samples(order);
  const int stride = program.circle_size / samples;
  const int wrap = program.circle_size - 1;
  Extent<V> extent{};
  // Each angle serves four samples: theta, -theta, pi + theta and pi - theta.
  // One thread takes several angles at once, since each sum must wait for its own last term.
  constexpr int at_once = Team::size == 1 ? 3 : 1;
  for (int first = Team::rank() * at_once; first <= samples / 4; first += Team::size * at_once) {
    const int turn = first * stride;
    Complex<V> odds[at_once] = {};
    Complex<V> evens[at_once] = {};
    const auto add = [&](Complex<V>* sums, int n) ENTROSPEC_INLINE_LAMBDA {
      ENTROSPEC_UNROLL
      for (int i = 0; i < at_once; ++i) {
        const Complex<Real>& phase = program.circle[(n * (turn + i * stride)) & wrap];
        sums[i] = {sums[i].re + x[n].re * phase.re, sums[i].im + x[n].im * phase.im};
      }
    };
    for (int n = 1; n < order; n += 2) {
      add(odds, n);
      add(evens, n + 1);
    }
    if (order % 2 == 1) add(odds, order);
    ENTROSPEC_UNROLL
    for (int i = 0; i < at_once; ++i) {
      const int j = first + i;
      if (i > 0 && j > samples / 4) break;
      const Complex<V>& odd = odds[i];
      const Complex<V>& even = evens[i];
      const Real share = j == 0 || j == samples / 4 ? Real{0.5} : Real{1};
      extent.visit(even.re + odd.re - even.im - odd.im, share);
      extent.visit(even.re + odd.re + even.im + odd.im, share);
      extent.visit(even.re - odd.re - even.im + odd.im, share);
      extent.visit(even.re - odd.re + even.im - odd.im, share);
    }
  }
  return {Team::min(extent.low), Team::max(extent.high), Team::sum(extent.skewness)};
}

/// The same for `x(n)`, from transforms that are a quarter as long as there are samples. Each gives
/// every fourth sample in its real part, and those midway in its imaginary one. `work` has room for
/// one.
template <class Team, class Coefficients, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP Extent<V> extent_by_transform(const Program<Real>& program, Coefficients x,
                                             int order, Complex<V>* work) {
  using C = Complex<V>;
  const int size = low_pass_samples(order) / 4;
  const int stride = program.circle_size / (4 * size);
  const auto at = [&](int n) { return n >= 1 && n <= order ? scaled(x(n), Real{0.5}) : C{}; };
  Extent<V> extent{};
  ENTROSPEC_ROLLED
  for (int shift = 0; shift < 2; ++shift) {
    ENTROSPEC_ROLLED
    for (int n = Team::rank(); n < size; n += Team::size) {
      // Indices n - size and, for n = 0, size itself are aliases of n.
      const C far = at(size - n);
      const C below = shift == 0 ? conj(far) : C{-far.im, -far.re};
      const C own = n == 0 ? conj(below) : at(n);
      const C sum = own + below;
      const C apart = n == 0 ? C{} - sum : own - below;
      work[n] = sum * program.circle[n * shift * stride] +
                C{-apart.im, apart.re} * program.circle[n * (shift + 2) * stride];
    }
    Team::sync();
    OctaveTransforms<Team, 1>{program.circle, program.circle_size, {size, 2 * size}, work - size}
        .to_coefficients();
    for (int n = Team::rank(); n < size; n += Team::size) {
      extent.visit(work[n].re, Real{1});
      extent.visit(work[n].im, Real{1});
    }
    Team::sync();
  }
  return {Team::min(extent.low), Team::max(extent.high), Team::sum(extent.skewness)};
}

/// R_0 for the solve: positive for peaks, negative for dips. With no floor it is the spectrum's
/// own `mean`, or NaN where that has the wrong sign.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_INLINE V lifted_mean(int polarity, Real floor, const Extent<V>& extent, V mean) {
  const V sign = polarity == 0 ? extent.skewness : broadcast<Team>(static_cast<Real>(polarity));
  if (floor < 0) {
    return polarity == 0 ? mean : (mean * sign > 0 ? mean : broadcast<Team>(not_a_number<Real>));
  }
  // A straight line leaves nothing once its ends are removed; R_0 must still not be 0.
  const V margin = (extent.high - extent.low) * floor + epsilon<Real> * epsilon<Real>;
  return sign >= 0 ? margin - extent.low : -margin - extent.high;
}

}  // namespace entrospec::kernels
