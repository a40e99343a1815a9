// The guard: whatever the filter removed and cannot be noise goes back. It looks first in each
// band of each cell, which finds ringing and fringes, then at single points, and last for
// what the whole batch shares.
#pragma once

#include "noise/cells.hpp"

namespace entrospec::kernels {

/// The mean power, over the noise's, that pure noise exceeds in one of 10^5 to 10^7 such patches.
namespace limits {
inline constexpr double one_band = 17;
inline constexpr double one_band_five_cells = 5.8;
inline constexpr double three_bands_three_cells = 4.7;
inline constexpr double whole_cell = 3.6;
inline constexpr double five_whole_cells = 1.95;
inline constexpr double one_point = 20;
inline constexpr double three_points = 10;
inline constexpr double nine_points = 5.4;
/// Where the filter is known to have trouble, a point needs far less to go back.
inline constexpr double troubled_point = 5;
inline constexpr double end_point = 10;
/// Of a second difference of the result, times the residual there.
inline constexpr double cut_tip = 3;
}  // namespace limits

/// The guard's cells overhang both ends, so that each point lies in two.
ENTROSPEC_INLINE int guard_cell_count(int points) { return (points + cell_hop - 1) / cell_hop + 1; }

/// Of each of the guard's two tables: a value for each band of each cell, inside a blank margin.
ENTROSPEC_INLINE int guard_table_size(int points) {
  return (guard_cell_count(points) + 4) * (cell_bands + 3);
}

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
class Guard {
 public:
  /// `variance` is 0 where nothing may be removed. `tables` has room for two of them.
  ENTROSPEC_STEP Guard(const Program<Real>& program, const V* variance, V* tables)
      : program_(program),
        variance_(variance),
        points_(program.points),
        cells_(guard_cell_count(program.points)),
        powers_(tables),
        alarms_(tables + guard_table_size(program.points)) {}

  /// Takes the signal out of `removed`. Returns above 0 where there was any.
  ENTROSPEC_STEP V give_back(const V* measured, V* removed, V* band_signal, V* point_shares) {
    measure_bands(removed);
    const V in_bands = raise_alarms();
    if (Team::any(in_bands > 0)) give_back_bands(removed, band_signal, in_bands);
    const V in_points = give_back_points(measured, removed, point_shares);
    // A derivative would magnify a detector's pattern far above the signal.
    if (program_.noise.shared_structure == nullptr || program_.derivative > 0)
      return greater(in_bands, in_points);
    give_back_shared(removed);
    return broadcast<Team>(1);
  }

 private:
  /// A cell's row holds a margin, its bands, a margin, and their mean.
  static constexpr int row = cell_bands + 3;
  static constexpr int end_points = 5;
  static constexpr int whole = cell_bands + 1;
  ENTROSPEC_INLINE static int place(int cell, int band) { return (cell + 2) * row + band + 1; }

  /// From 0 at the limit to 1 a little above it, so that the result has no jumps.
  ENTROSPEC_INLINE static V alarm(V over_limit) { return unit_ramp<Team>((over_limit - 1) * 5); }
  ENTROSPEC_INLINE static V over(V sum, int count, double limit) {
    return sum * static_cast<Real>(1 / (count * limit));
  }
  ENTROSPEC_INLINE static V signal_share(V power) {
    return 1 - 1 / greater(power, broadcast<Team>(1));
  }

  template <class Use>
  ENTROSPEC_INLINE void split(const V* removed, int cell, Use use) const {
    const int start = (cell - 1) * cell_hop;
    const auto tapered = [&](int t) ENTROSPEC_INLINE_LAMBDA {
      const int j = start + t;
      return j >= 0 && j < points_ ? removed[j] * program_.guard_taper[t] : V{};
    };
    split_cell<Team>(tapered, use);
  }

  ENTROSPEC_STEP void measure_bands(const V* removed) {
    for (int c = Team::rank() - 2; c < cells_ + 2; c += Team::size) {
      V* const bands = powers_ + place(c, 0);
      const int start = (c - 1) * cell_hop;
      V noise{};
      for (int t = greater(0, -start); t < lesser(cell_points, points_ - start); ++t) {
        noise += variance_[start + t] * (program_.guard_taper[t] * program_.guard_taper[t]);
      }
      const V inverse = noise > 0 ? 1 / (noise * program_.caution) : V{};
      V total{};
      split(removed, c, [&](int k, const Complex<V>& band) ENTROSPEC_INLINE_LAMBDA {
        bands[k] = power(band) * inverse * program_.noise.guard_inverse[k];
        total += bands[k];
      });
      bands[-1] = bands[cell_bands] = V{};
      bands[whole] = total * (Real{1} / cell_bands);
    }
    Team::sync();
  }

  ENTROSPEC_INLINE static V three_cells(const V* band) { return band[-row] + band[0] + band[row]; }
  ENTROSPEC_INLINE static V five_cells(const V* band) {
    return three_cells(band) + band[-2 * row] + band[2 * row];
  }

  ENTROSPEC_STEP V raise_alarms() {
    V loudest{};
    for (int c = Team::rank() - 1; c <= cells_; c += Team::size) {
      V* const alarms = alarms_ + place(c, 0);
      alarms[-1] = alarms[cell_bands] = V{};
      if (c < 0 || c == cells_) {
        for (int k = 0; k < cell_bands; ++k) alarms[k] = V{};
        continue;
      }
      const V* const bands = powers_ + place(c, 0);
      const V wide = greater(over(bands[whole], 1, limits::whole_cell),
                             over(five_cells(bands + whole), 5, limits::five_whole_cells));
      V loudest_here{};
      V below{};
      V here = three_cells(bands);
      for (int k = 0; k < cell_bands; ++k) {
        const V above = three_cells(bands + k + 1);
        const V narrow = greater(over(bands[k], 1, limits::one_band),
                                 over(five_cells(bands + k), 5, limits::one_band_five_cells));
        alarms[k] = greater(greater(narrow, wide),
                            over(below + here + above, 9, limits::three_bands_three_cells));
        loudest_here = greater(loudest_here, alarms[k]);
        below = here;
        here = above;
      }
      alarms[whole] = alarm(loudest_here);
      loudest = greater(loudest, loudest_here);
    }
    Team::sync();
    return alarm(Team::max(loudest));
  }

  /// Signal spills into the bands and cells around an alarm, where it is too weak to raise one.
  ENTROSPEC_INLINE V band_gain(int cell, int band) const {
    const V* const alarms = alarms_ + place(cell, band);
    const V* const powers = powers_ + place(cell, band);
    V nearby{};
    for (int k = -1; k <= 1; ++k) {
      nearby = greater(greater(nearby, alarms[k]), greater(alarms[k - row], alarms[k + row]));
    }
    const V around = (powers[-1] + powers[1] + powers[-row] + powers[row]) * Real{0.125};
    return alarm(nearby) * signal_share(powers[0] * Real{0.5} + around);
  }

  ENTROSPEC_STEP void give_back_bands(V* removed, V* signal, V alarmed) const {
    for (int j = Team::rank(); j < points_; j += Team::size) signal[j] = V{};
    Team::sync();
    // Cells of one parity do not overlap, so the team may add them at once.
    ENTROSPEC_ROLLED
    for (int parity = 0; parity < 2; ++parity) {
      for (int c = parity + 2 * Team::rank(); c < cells_; c += 2 * Team::size) {
        Complex<V> bands[cell_bands];
        split(removed, c, [&](int k, const Complex<V>& band) { bands[k] = band; });
        ENTROSPEC_ROLLED
        for (int k = 0; k < cell_bands; ++k) bands[k] = scaled(bands[k], band_gain(c, k));
        join_cell<Team>(bands, [&](int t, V value) {
          const int j = (c - 1) * cell_hop + t;
          if (j >= 0 && j < points_) signal[j] += value * program_.guard_taper[t];
        });
      }
      Team::sync();
    }
    for (int j = Team::rank(); j < points_; j += Team::size) {
      // The bands give back only most of a sharp line, and would hide the rest from the next test.
      const V loudness = removed[j] * removed[j] / (variance_[j] * program_.caution);
      const V left = 1 - alarmed * alarm(over(loudness, 1, limits::one_point));
      removed[j] = variance_[j] > 0 ? (removed[j] - signal[j]) * left : V{};
    }
    Team::sync();
  }

  /// 1 in a cell with an alarm, and beside a point that was excluded, whose edge may be a kink.
  /// So it is at the ends, if a detector's response falls there and leaves a large residual.
  ENTROSPEC_INLINE V trouble_at(int j, V steep_ends) const {
    const V* const alarms = alarms_ + place(j / cell_hop, whole);
    const V beside = lesser(variance_[greater(j - 1, 0)], variance_[lesser(j + 1, points_ - 1)]);
    const Real at_end = j < end_points || j + end_points >= points_ ? 1 : 0;
    return beside > 0 ? greater(greater(alarms[0], alarms[row]), steep_ends * at_end)
                      : broadcast<Team>(1);
  }

  /// 1 on the tip of a sharp line that the filter has kept, if what it removed adds to the tip.
  ENTROSPEC_INLINE V on_cut_tip(const V* measured, const V* removed, int j) const {
    // A derivative would turn one point of noise into a line of its own.
    if (program_.derivative > 0) return V{};
    const int before = greater(j - 1, 0);
    const int after = lesser(j + 1, points_ - 1);
    const V tip = 2 * (measured[j] - removed[j]) - (measured[before] - removed[before]) -
                  (measured[after] - removed[after]);
    const V limit = variance_[j] * static_cast<Real>(limits::cut_tip) + smallest_normal<Real>;
    return unit_ramp<Team>(tip * removed[j] / limit - 1);
  }

  ENTROSPEC_STEP V give_back_points(const V* measured, V* removed, V* shares) {
    constexpr int margin = 4;
    V* const powers = powers_ + margin;
    for (int j = Team::rank() - margin; j < points_ + margin; j += Team::size) {
      const bool inside = j >= 0 && j < points_;
      const V noise = inside ? variance_[j] * program_.caution : V{};
      powers[j] = inside ? (noise > 0 ? removed[j] * removed[j] / noise : V{}) : V{};
    }
    Team::sync();
    // Correlated points are fewer trials than they seem.
    const Real widening = program_.noise.widening;
    const auto limit = [&](double white) {
      return static_cast<Real>(lesser(1 + (white - 1) * widening, limits::one_point));
    };
    const Real inverse_three = 1 / (3 * limit(limits::three_points));
    const Real inverse_nine = 1 / (9 * limit(limits::nine_points));
    V end_power{};
    for (int j = 0; j < end_points; ++j) {
      end_power = greater(end_power, greater(powers[j], powers[points_ - 1 - j]));
    }
    const V steep_ends = alarm(over(end_power, 1, limits::end_point));
    V largest_share{};
    for (int j = Team::rank(); j < points_; j += Team::size) {
      const V* const p = powers + j;
      const V three = p[-1] + p[0] + p[1];
      const V nine = three + (p[-4] + p[-3] + p[-2]) + (p[2] + p[3] + p[4]);
      shares[j] = alarm(greater(over(p[0], 1, limits::one_point),
                                greater(three * inverse_three, nine * inverse_nine)));
      const V loudness = unit_ramp<Team>(over(p[0], 1, limits::troubled_point) - 1);
      const V trouble = greater(trouble_at(j, steep_ends), on_cut_tip(measured, removed, j));
      shares[j] = greater(shares[j], trouble * loudness);
      largest_share = greater(largest_share, shares[j]);
    }
    Team::sync();
    largest_share = Team::max(largest_share);
    if (!Team::any(largest_share > 0)) return largest_share;
    for (int j = Team::rank(); j < points_; j += Team::size) {
      removed[j] -= removed[j] * shares[j] * signal_share(powers[j]);
    }
    Team::sync();
    return largest_share;
  }

  /// In each cell, the part of `removed` that has the shape of the batch's shared structure. That
  /// is the spectrum's own, so one that lacks the structure does not gain it.
  ENTROSPEC_STEP void give_back_shared(V* removed) const {
    const Real* const shared = program_.noise.shared_structure;
    const auto weight = [&](int t) { return program_.guard_taper[t] * program_.guard_taper[t]; };
    V* const amounts = powers_;
    for (int c = Team::rank(); c < cells_; c += Team::size) {
      const int start = (c - 1) * cell_hop;
      V overlap{};
      V norm{};
      for (int t = greater(0, -start); t < lesser(cell_points, points_ - start); ++t) {
        const Real weighted = shared[start + t] * weight(t);
        overlap += removed[start + t] * weighted;
        norm += variance_[start + t] > 0 ? broadcast<Team>(shared[start + t] * weighted) : V{};
      }
      amounts[c] = norm > 0 ? overlap / norm : V{};
    }
    Team::sync();
    for (int j = Team::rank(); j < points_; j += Team::size) {
      const int c = j / cell_hop;
      const int t = j % cell_hop;
      const V amount = amounts[c] * weight(t + cell_hop) + amounts[c + 1] * weight(t);
      removed[j] -= variance_[j] > 0 ? amount * shared[j] : V{};
    }
    Team::sync();
  }

  const Program<Real>& program_;
  const V* variance_;
  int points_, cells_;
  V* powers_;
  V* alarms_;
};

}  // namespace entrospec::kernels
