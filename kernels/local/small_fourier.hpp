// Transforms of a power-of-two length, short enough for one team to do within a kernel.
#pragma once

#include "core/program.hpp"

namespace entrospec::kernels {

/// Where index n of such a transform lies, on the side that is not in order.
template <class Real>
ENTROSPEC_INLINE int scrambled(const LocalStage<Real>& local, int n, int size) {
  return local.reversed[(n & (size - 1)) * (local.max_samples / size)];
}

template <class Team, bool Inverse, class C = ComplexOf<Team>>
ENTROSPEC_INLINE void small_stage(const LocalStage<RealOf<Team>>& local, C* x, int size, int half) {
  const int turn = local.max_samples / (2 * half);
  for (int i = Team::rank(); i < size / 2; i += Team::size) {
    const int k = i & (half - 1);
    C* const pair = x + (2 * i - k);
    const Complex<RealOf<Team>> phase = local.phases[k * turn];
    const C low = pair[0];
    const C high = Inverse ? pair[half] * phase : pair[half];
    pair[0] = low + high;
    pair[half] = Inverse ? low - high : (low - high) * conj(phase);
  }
  Team::sync();
}

/// The two stages whose phases are 1 and i, which need no products.
template <class Team, bool Inverse, class C = ComplexOf<Team>>
ENTROSPEC_INLINE void shortest_stages(C* x, int size) {
  for (int i = 4 * Team::rank(); i < size; i += 4 * Team::size) {
    C* const v = x + i;
    const C even = v[0] + v[Inverse ? 1 : 2];
    const C odd = v[Inverse ? 2 : 1] + v[3];
    const C low = v[0] - v[Inverse ? 1 : 2];
    const C high = v[Inverse ? 2 : 1] - v[3];
    const C turned = Inverse ? C{-high.im, high.re} : C{high.im, -high.re};
    v[0] = even + odd;
    v[Inverse ? 2 : 1] = even - odd;
    v[Inverse ? 1 : 2] = low + turned;
    v[3] = low - turned;
  }
  Team::sync();
}

/// From scrambled coefficients to samples in order, in place and unnormalised. There are 4 or more.
template <class Team>
ENTROSPEC_STEP void small_inverse(const LocalStage<RealOf<Team>>& local, ComplexOf<Team>* x,
                                  int size) {
  shortest_stages<Team, true>(x, size);
  for (int half = 4; half < size; half *= 2) small_stage<Team, true>(local, x, size, half);
}

/// From samples in order to scrambled coefficients.
template <class Team>
ENTROSPEC_STEP void small_forward(const LocalStage<RealOf<Team>>& local, ComplexOf<Team>* x,
                                  int size) {
  for (int half = size / 2; half >= 4; half /= 2) small_stage<Team, false>(local, x, size, half);
  shortest_stages<Team, false>(x, size);
}

}  // namespace entrospec::kernels
