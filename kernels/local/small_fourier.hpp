// Transforms of a power-of-two length, short enough for one team to do within a kernel.
#pragma once

#include "core/program.hpp"

namespace entrospec::kernels {

/// Where each index of such a transform lies, on the side that is not in order.
class Scrambled {
 public:
  template <class Real>
  ENTROSPEC_INLINE Scrambled(const LocalStage<Real>& local, int size)
      : reversed_(local.reversed), step_(local.max_samples / size) {}
  ENTROSPEC_INLINE int operator()(int n) const { return reversed_[n * step_]; }

 private:
  const int* reversed_;
  int step_;
};

/// The stage that joins, or parts, the two halves of the whole.
template <class Team, bool Inverse, class C = ComplexOf<Team>>
ENTROSPEC_INLINE void halving_stage(const LocalStage<RealOf<Team>>& local, C* x, int size) {
  const int turn = local.max_samples / size;
  const int half = size / 2;
  for (int k = Team::rank(); k < half; k += Team::size) {
    const Complex<RealOf<Team>> phase = local.phases[k * turn];
    const C low = x[k];
    const C high = Inverse ? x[k + half] * phase : x[k + half];
    x[k] = low + high;
    x[k + half] = Inverse ? low - high : (low - high) * conj(phase);
  }
  Team::sync();
}

/// Joins, or parts, the quarters of each block. The shortest blocks need no phases.
template <class Team, bool Inverse, bool HasPhases, class C = ComplexOf<Team>>
ENTROSPEC_INLINE void quartering_stage(const LocalStage<RealOf<Team>>& local, C* x, int size,
                                       int quarter) {
  const int turn = local.max_samples / (4 * quarter);
  const Complex<RealOf<Team>>* const phases = local.phases;
  for (int i = Team::rank(); i < size / 4; i += Team::size) {
    const int k = i & (quarter - 1);
    C* const block = x + (4 * i - 3 * k);
    // Scrambling swaps the two middle quarters.
    const auto frequency = [&](int m) -> C& { return block[(m % 2 * 2 + m / 2) * quarter]; };
    C v[4];
    ENTROSPEC_UNROLL
    for (int m = 0; m < 4; ++m) {
      v[m] = Inverse ? frequency(m) : block[m * quarter];
      if (Inverse && HasPhases && m > 0) v[m] = v[m] * phases[m * k * turn];
    }
    transform_four(v);
    ENTROSPEC_UNROLL
    for (int m = 0; m < 4; ++m) {
      if constexpr (Inverse) {
        block[m * quarter] = v[m];
      } else {
        const C& own = v[(4 - m) % 4];
        frequency(m) = HasPhases && m > 0 ? own * conj(phases[m * k * turn]) : own;
      }
    }
  }
  Team::sync();
}

/// From scrambled coefficients to samples in order, in place and unnormalised. There are 4 or more.
template <class Team>
ENTROSPEC_STEP void small_inverse(const LocalStage<RealOf<Team>>& local, ComplexOf<Team>* x,
                                  int size) {
  quartering_stage<Team, true, false>(local, x, size, 1);
  int block = 4;
  for (; 4 * block <= size; block *= 4) quartering_stage<Team, true, true>(local, x, size, block);
  if (block < size) halving_stage<Team, true>(local, x, size);
}

/// From samples in order to scrambled coefficients.
template <class Team>
ENTROSPEC_STEP void small_forward(const LocalStage<RealOf<Team>>& local, ComplexOf<Team>* x,
                                  int size) {
  int block = 4;
  while (4 * block <= size) block *= 4;
  if (block < size) halving_stage<Team, false>(local, x, size);
  for (; block > 4; block /= 4) quartering_stage<Team, false, true>(local, x, size, block / 4);
  quartering_stage<Team, false, false>(local, x, size, 1);
}

}  // namespace entrospec::kernels
