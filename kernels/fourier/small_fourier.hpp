// The transforms of the octaves, which are short enough for one team to do within a kernel.
#pragma once

#include "core/program.hpp"
#include "fourier/places.hpp"

namespace entrospec::kernels {

/// Transforms each octave of a span, in `Count` rows that are `pitch` apart. They work in place and
/// are not normalised. The coefficients lie where OctaveIndex::place says.
template <class Team, int Count, class C = ComplexOf<Team>, class Real = RealOf<Team>>
struct OctaveTransforms {
  /// exp(2 pi i k / circle_size)
  const Complex<Real>* circle;
  int circle_size;
  OctaveSpan<Team> span;
  C* rows;
  int pitch = 0;

  ENTROSPEC_STEP void to_samples() const {
    quarter<true, false>(1);
    for (int part = 4; 4 * part < span.end; part *= 4) quarter<true, true>(part);
    halve<true>();
  }

  ENTROSPEC_STEP void to_coefficients() const {
    halve<false>();
    for (int part = 1 << (floor_log2(span.end / 8) & ~1); part > 1; part /= 4)
      quarter<false, true>(part);
    quarter<false, false>(1);
  }

 private:
  /// Joins, or parts, the two halves of each octave whose size is no power of four.
  template <bool Inverse>
  ENTROSPEC_INLINE void halve() const {
    const int first_size = span.first << (1 - floor_log2(span.first) % 2);
    for (int size = first_size; size < span.end; size *= 4) {
      const int turn = circle_size >> floor_log2(size);
      const int half = size / 2;
      ENTROSPEC_ROLLED
      for (int k = Team::rank(); k < half; k += Team::size) {
        const Complex<Real> phase = circle[k * turn];
        ENTROSPEC_UNROLL
        for (int row = 0; row < Count; ++row) {
          C* const x = rows + (row * pitch + size + k);
          const C low = x[0];
          const C high = Inverse ? x[half] * phase : x[half];
          x[0] = low + high;
          x[half] = Inverse ? low - high : (low - high) * conj(phase);
        }
      }
    }
    Team::sync();
  }

  /// Joins, or parts, the quarters of each block, which have `part` values. The shortest blocks
  /// need no phases.
  template <bool Inverse, bool HasPhases>
  ENTROSPEC_INLINE void quarter(int part) const {
    const int turn = circle_size >> floor_log2(4 * part);
    ENTROSPEC_ROLLED
    for (int i = greater(span.first / 4, part) + Team::rank(); 4 * i < span.end; i += Team::size) {
      const int k = i & (part - 1);
      Complex<Real> phases[4] = {};
      ENTROSPEC_UNROLL
      for (int m = 1; HasPhases && m < 4; ++m) phases[m] = circle[m * k * turn];
      ENTROSPEC_UNROLL
      for (int row = 0; row < Count; ++row)
        butterfly<Inverse, HasPhases>(rows + (row * pitch + 4 * i - 3 * k), part, phases);
    }
    Team::sync();
  }

  template <bool Inverse, bool HasPhases>
  ENTROSPEC_INLINE static void butterfly(C* block, int part, const Complex<Real>* phases) {
    // Scrambling swaps the two middle quarters.
    const auto frequency = [&](int m) -> C& { return block[(m % 2 * 2 + m / 2) * part]; };
    C v[4];
    ENTROSPEC_UNROLL
    for (int m = 0; m < 4; ++m) {
      v[m] = Inverse ? frequency(m) : block[m * part];
      if (Inverse && HasPhases && m > 0) v[m] = v[m] * phases[m];
    }
    transform_four(v);
    ENTROSPEC_UNROLL
    for (int m = 0; m < 4; ++m) {
      if constexpr (Inverse) {
        block[m * part] = v[m];
      } else {
        const C& own = v[(4 - m) % 4];
        frequency(m) = HasPhases && m > 0 ? own * conj(phases[m]) : own;
      }
    }
  }
};

}  // namespace entrospec::kernels
