// Cells: short, overlapping stretches of a spectrum, each split into a few bands. Noise fills
// every band of every cell, and signal rarely does.
#pragma once

#include "core/program.hpp"

namespace entrospec::kernels {

/// The cells from this band up are where noise is measured, since lines reach them last.
inline constexpr int first_upper_band = cell_bands / 2;

/// A cell's two halves are the parts of 16 complex points, which are transformed as 4 by 4.
inline constexpr int cell_side = 4;
static_assert(cell_side * cell_side == cell_bands);

/// The even bands come first in that transform, and then the mirrors of the odd ones.
ENTROSPEC_INLINE int band_at(int frequency) {
  return 2 * frequency < cell_bands ? 2 * frequency : cell_points - 1 - 2 * frequency;
}

/// exp(i pi m / cell_points), for m below 48. As constants they take none of a card's registers.
template <class Real>
ENTROSPEC_INLINE Complex<Real> cell_phase(int m) {
  constexpr double cosines[] = {1,
                                0.9951847266721969,
                                0.9807852804032304,
                                0.9569403357322088,
                                0.9238795325112867,
                                0.881921264348355,
                                0.8314696123025452,
                                0.773010453362737,
                                0.7071067811865476,
                                0.6343932841636455,
                                0.5555702330196023,
                                0.4713967368259978,
                                0.38268343236508984,
                                0.29028467725446233,
                                0.19509032201612833,
                                0.09801714032956077,
                                0};
  const auto along = static_cast<Real>(cosines[m % cell_bands]);
  const auto across = static_cast<Real>(cosines[cell_bands - m % cell_bands]);
  if (m < cell_bands) return {along, across};
  return m < cell_points ? Complex<Real>{-across, along} : Complex<Real>{-along, -across};
}

/// `use(q, sum)` takes the sum of `value(t)` exp(2 pi i q t / 16), for each q.
template <class Team, class Value, class Use>
ENTROSPEC_INLINE void transform_sixteen(Value value, Use use) {
  ComplexOf<Team> table[cell_side][cell_side];
  ENTROSPEC_UNROLL
  for (int column = 0; column < cell_side; ++column) {
    ComplexOf<Team> v[cell_side];
    ENTROSPEC_UNROLL
    for (int row = 0; row < cell_side; ++row) v[row] = value(cell_side * row + column);
    transform_four(v);
    ENTROSPEC_UNROLL
    for (int row = 0; row < cell_side; ++row)
      table[row][column] =
          row * column == 0 ? v[row] : v[row] * cell_phase<RealOf<Team>>(cell_side * row * column);
  }
  ENTROSPEC_UNROLL
  for (int row = 0; row < cell_side; ++row) {
    transform_four(table[row]);
    ENTROSPEC_UNROLL
    for (int column = 0; column < cell_side; ++column)
      use(row + cell_side * column, table[row][column]);
  }
}

/// Band k of a cell is its transform at (k + 1/2) / cell_points cycles a point, up to a phase.
/// `value(t)` gives the tapered points, and `use(k, band)` takes each band.
template <class Team, class Value, class Use, class C = ComplexOf<Team>>
ENTROSPEC_INLINE void split_cell(Value value, Use use) {
  transform_sixteen<Team>(
      [&](int t) ENTROSPEC_INLINE_LAMBDA {
        return C{value(t), value(t + cell_bands)} * cell_phase<RealOf<Team>>(t);
      },
      [&](int q, const C& sum) ENTROSPEC_INLINE_LAMBDA { use(band_at(q), sum); });
}

/// The inverse of `split_cell`: `use(t, value)` takes each point.
template <class Team, class Use, class C = ComplexOf<Team>>
ENTROSPEC_INLINE void join_cell(const C* bands, Use use) {
  transform_sixteen<Team>([&](int q) ENTROSPEC_INLINE_LAMBDA { return conj(bands[band_at(q)]); },
                          [&](int t, const C& sum) ENTROSPEC_INLINE_LAMBDA {
                            const C pair = scaled(sum * cell_phase<RealOf<Team>>(t),
                                                  RealOf<Team>{1} / cell_bands);
                            use(t, pair.re);
                            use(t + cell_bands, -pair.im);
                          });
}

/// The cells in which noise is measured lie inside the spectrum, and span it evenly.
ENTROSPEC_INLINE int noise_cell_count(int points) {
  return greater(points - cell_points - 2 + cell_hop - 1, 0) / cell_hop + 1;
}

/// Below 0 where the spectrum is shorter than a cell. Program::noise_taper is then 0 outside it.
ENTROSPEC_INLINE int noise_cell_start(int points, int cell) {
  const int spare = points - cell_points;
  const int cells = noise_cell_count(points);
  if (cells == 1) return spare / 2;
  return 1 + static_cast<int>(static_cast<long long>(cell) * (spare - 2) / (cells - 1));
}

/// `split_cell` of the second differences, through which a large smooth signal does not leak.
template <class Team, class Use, class V = ValueOf<Team>>
ENTROSPEC_INLINE void split_noise_cell(const Program<RealOf<Team>>& program, const V* y, int cell,
                                       Use use) {
  const int start = noise_cell_start(program.points, cell);
  const int last = program.points - 2;
  const auto tapered = [&](int t, int j) ENTROSPEC_INLINE_LAMBDA {
    return ((y[j + 1] - y[j]) - (y[j] - y[j - 1])) * program.noise_taper[t];
  };
  if (last >= cell_points) {
    const auto inside = [&](int t) ENTROSPEC_INLINE_LAMBDA { return tapered(t, start + t); };
    return split_cell<Team>(inside, use);
  }
  const auto clamped = [&](int t) { return tapered(t, greater(1, lesser(start + t, last))); };
  split_cell<Team>(clamped, use);
}

/// The mean of `y` over a cell, weighted as its noise is.
template <class Team, class V = ValueOf<Team>>
ENTROSPEC_INLINE V noise_cell_mean(const Program<RealOf<Team>>& program, const V* y, int cell) {
  const int start = noise_cell_start(program.points, cell);
  V sum{};
  for (int t = greater(0, -start); t < lesser(cell_points, program.points - start); ++t) {
    sum += y[start + t] * (program.noise_taper[t] * program.noise_taper[t]);
  }
  return sum;
}

}  // namespace entrospec::kernels
