// The noise of one spectrum, read from its quietest cells. The top of the whole spectrum's band is
// no such measure: fringes or a kink anywhere fill it too.
#pragma once

#include "core/scaling.hpp"
#include "noise/cells.hpp"

namespace entrospec::kernels {

/// The geometric mean of the upper bands of white noise, over their mean.
inline constexpr double geometric_share = 0.635;
/// A cell up to this many times the quiet level is quiet too. Pure noise exceeds that in 2% of its
/// cells.
inline constexpr double quiet_width = 2.6;
/// The standard deviation of one cell's measure of the noise, as a share of it.
inline constexpr double cell_scatter = 0.55;
inline constexpr int cells_of_long_spectrum = 60;
/// The level goes up a little for the loud cells that were left out, and by some standard errors.
inline constexpr double left_out_margin = 1.05, margin_deviations = 2.1;
inline constexpr double quiet_over_harmonic_mean = 1.3, least_share_of_cell_with_noise = 0.7;
/// For each cell: its level, its evenness, and the power in each half of its upper bands.
inline constexpr int cell_values = 4;

/// The variance at each point is `NoiseEstimate::scale` times its shape.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
class VarianceShape {
 public:
  ENTROSPEC_STEP VarianceShape(const NoiseLaw<Real>& law, const Scaling<V>& scaling)
      : profile_(law.profile), follows_level_(law.follows_level) {
    if (!follows_level_) return;
    const V inverse = inverse_range(scaling);
    slope_ = scaling.half_range * inverse;
    offset_ = (scaling.centre - law.zero) * inverse;
    least_ = greater(law.least * inverse, broadcast<Team>(epsilon<Real>));
  }

  /// `level` is the normalised value there.
  ENTROSPEC_INLINE V at(int j, V level) const {
    const Real along = profile_ != nullptr ? profile_[j] : 1;
    return follows_level_ ? greater(level * slope_ + offset_, least_) * along
                          : broadcast<Team>(along);
  }

 private:
  const Real* profile_;
  bool follows_level_;
  V slope_{}, offset_{}, least_{};
};

template <class V>
struct NoiseEstimate {
  /// The most that the noise's variance over its shape can be.
  V scale;
  /// How many cells are quiet, and their share of those that were measured.
  V cells, share;
  /// Of their upper bands: the lower half's power over the higher half's, and the mean power over
  /// the geometric mean. Both are near 1 for noise.
  V tilt, peakedness;
  /// Their `evenness`.
  V evenness;
};

/// So many show the noise by themselves, though a few sharp lines fill the whole band.
template <class V>
ENTROSPEC_INLINE auto has_many_quiet_cells(const NoiseEstimate<V>& estimate) {
  return estimate.cells > 24 && estimate.share * 2 > 1;
}

/// The geometric mean of a cell's upper bands. A tone or two hardly raise it.
template <class Team, class V = ValueOf<Team>>
ENTROSPEC_INLINE V upper_geometric_mean(const V* powers) {
  const auto pair = [](V a, V b) { return Team::root(a * b); };
  const auto four = [&](const V* p) { return pair(pair(p[0], p[1]), pair(p[2], p[3])); };
  return pair(four(powers), four(powers + 4)) * static_cast<RealOf<Team>>(1 / geometric_share);
}

/// Moves the powers down by `count`, bit by bit, since a card cannot index its registers.
template <int Bit = first_upper_band, class V>
ENTROSPEC_INLINE void drop_bands(int count, V* powers) {
  if ((count & Bit) != 0) {
    ENTROSPEC_UNROLL
    for (int k = 0; k < cell_bands - Bit; ++k) powers[k] = powers[k + Bit];
  }
  if constexpr (Bit > 1) drop_bands<Bit / 2>(count, powers);
}

/// The squared mean size of a cell's sixth differences, over their mean square. It is about 2/3
/// for noise, and less where a few points hold the power.
template <class Team, class V = ValueOf<Team>>
ENTROSPEC_INLINE V evenness(const V* y, int points, int cell) {
  const int start = noise_cell_start(points, cell);
  const int first = greater(start, 3);
  const int end = lesser(start + cell_points, points - 3);
  V sizes{};
  V squares{};
  for (int j = first; j < end; ++j) {
    const V difference =
        (y[j - 3] + y[j + 3]) - 6 * (y[j - 2] + y[j + 2]) + 15 * (y[j - 1] + y[j + 1]) - 20 * y[j];
    sizes += magnitude(difference);
    squares += difference * difference;
  }
  return sizes * sizes /
         (squares * static_cast<RealOf<Team>>(end - first) + smallest_normal<RealOf<Team>>);
}

/// From `level`, finds the level that the cells near it share. A cell that was not measured has the
/// largest level there is.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP NoiseEstimate<V> quiet_level_near(const V* table, int cells, V measured, V level) {
  V count{};
  V sums[cell_values] = {};
  for (int round = 0; round < 5; ++round) {
    const V inverse = level > 0 ? 1 / level : V{};
    count = V{};
    for (V& sum : sums) sum = V{};
    for (int c = Team::rank(); c < cells; c += Team::size) {
      const V* const cell = table + c * cell_values;
      const V weight =
          cell[0] < largest<Real>
              ? unit_ramp<Team>(static_cast<Real>(quiet_width + 0.5) - cell[0] * inverse)
              : V{};
      count += weight;
      for (int i = 0; i < cell_values; ++i) sums[i] += weight * cell[i];
    }
    count = Team::sum(count);
    level = Team::sum(sums[0]) / (count + smallest_normal<Real>);
  }
  for (V& sum : sums) sum = Team::sum(sum) + smallest_normal<Real>;
  const V margin = Real{left_out_margin} +
                   static_cast<Real>(margin_deviations * cell_scatter) / Team::root(count + 1);
  return {level * margin,
          count,
          count / measured,
          sums[2] / sums[3],
          (sums[2] + sums[3]) / (2 * sums[0]),
          sums[1] / (count + smallest_normal<Real>)};
}

/// `shape` is 0 at points that hold no noise. `table` has `cell_values` values for each cell.
template <class Team, class Excluded, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP NoiseEstimate<V> estimate_noise(const Program<Real>& program, const V* y,
                                               const Excluded& exclusions, const V* shape,
                                               V* table) {
  constexpr int group = cell_bands / 4;
  // Keeps the products of powers clear of both ends of float's range.
  constexpr Real lift = 65536;
  const int cells = noise_cell_count(program.points);
  const int first = program.noise.first_measured_band;
  const V none = broadcast<Team>(largest<Real>);
  V inverse_sum{};
  V root_sum{};
  const V tiny = broadcast<Team>(epsilon<Real> * epsilon<Real> / 1024);
  V measured{};
  for (int c = Team::rank(); c < cells; c += Team::size) {
    V* const cell = table + c * cell_values;
    V upper[cell_bands];
    split_noise_cell<Team>(program, y, c,
                           [&](int k, const Complex<V>& band) ENTROSPEC_INLINE_LAMBDA {
                             upper[k] = power(band) * (program.noise.cell_inverse[k] * lift);
                           });
    drop_bands(first, upper);
    const V inverse = 1 / (noise_cell_mean<Team>(program, shape, c) * lift);
    const V level = upper_geometric_mean<Team>(upper) * inverse;
    const V low = upper[0] + upper[1] + upper[2] + upper[3];
    const V high = upper[4] + upper[5] + upper[6] + upper[7];
    // A stretch with no counts at all says nothing about the noise of the others.
    const auto counts =
        exclusions.in_cell(program, c) > Real{least_share_of_cell_with_noise} && low + high > 0;
    cell[0] = counts ? level : none;
    cell[2] = counts ? low * inverse / group : V{};
    cell[3] = counts ? high * inverse / group : V{};
    cell[1] = evenness<Team>(y, program.points, c);
    root_sum += counts ? Team::root(Team::root(level)) : V{};
    inverse_sum += counts ? 1 / greater(level, tiny) : V{};
    measured += counts ? broadcast<Team>(1) : V{};
  }
  Team::sync();

  measured = greater(Team::sum(measured), broadcast<Team>(1));
  inverse_sum = Team::sum(inverse_sum);
  const V low = inverse_sum > 0 ? measured / inverse_sum * Real{quiet_over_harmonic_mean} : V{};
  NoiseEstimate<V> quiet = quiet_level_near<Team>(table, cells, measured, low);
  // Where an instrument has interpolated, a few cells have a top band that is empty or uneven. That
  // is not the noise, if most of a long spectrum shares a plain level above it.
  constexpr double uneven = 1.5, few = 0.4, most = 0.6, plain_evenness = 0.62;
  const auto interpolated =
      (quiet.tilt > 3 || quiet.peakedness > Real{uneven}) && quiet.share < Real{few};
  if (cells < cells_of_long_spectrum || !Team::any(interpolated)) return quiet;
  const V root = Team::sum(root_sum) / measured;
  const NoiseEstimate<V> usual =
      quiet_level_near<Team>(table, cells, measured, (root * root) * (root * root));
  const auto overrules = interpolated && usual.share > Real{most} && usual.tilt < 2 &&
                         usual.evenness > Real{plain_evenness};
  replace_where<V>(overrules, usual, quiet);
  return quiet;
}

}  // namespace entrospec::kernels
