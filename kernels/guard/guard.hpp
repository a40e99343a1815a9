// The guard of one spectrum: whatever the filter removed and cannot be noise goes back. It looks
// first in each band of each cell, which finds ringing and fringes, then at single points, and last
// for what the whole batch shares.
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

/// The guard's rows have room for that overhang, which starts so far before their first point.
inline constexpr int guard_margin = cell_hop;
ENTROSPEC_INLINE int guard_row_size(int points) {
  return guard_margin + guard_cell_count(points) * cell_hop;
}

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
class SpectrumGuard {
 public:
  /// `variance` is 0 where nothing may be removed. `table` has `guard_table_size` values. `spare`,
  /// which few spectra need, has as many and one more for each point. Without `screens`, every
  /// point takes the long way, to which a test holds the screen.
  ENTROSPEC_STEP SpectrumGuard(const Program<Real>& program, V* variance, V* table, V* spare,
                               bool screens = true)
      : program_(program),
        screens_(screens),
        variance_(variance),
        points_(program.points),
        cells_(guard_cell_count(program.points)),
        scratch_table_(table),
        alarms_(spare),
        spare_row_(spare + guard_table_size(program.points)) {}

  /// Takes the signal out of `removed`. Returns above 0 where there was any.
  ENTROSPEC_STEP V give_back(const V* measured, V* removed) {
    for (int j = Team::rank() - guard_margin; j < 0; j += Team::size)
      removed[j] = variance_[j] = V{};
    for (int j = points_ + Team::rank(); j < cells_ * cell_hop; j += Team::size)
      removed[j] = variance_[j] = V{};
    Team::sync();
    measure_bands(removed);
    has_alarms_ = Team::any(loudest_band() > 1);
    const V in_bands = has_alarms_ ? raise_alarms() : V{};
    if (has_alarms_) give_back_bands(removed, spare_row_, in_bands);
    const V in_points = give_back_points(measured, removed, spare_row_);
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
  /// One thread screens so many points at a time. With fewer, their neighbours take much of the
  /// time, and with more, the long way does.
  static constexpr int longest_stretch = 63;
  ENTROSPEC_INLINE static int place(int cell, int band) { return (cell + 2) * row + band + 1; }
  ENTROSPEC_INLINE V* band_powers(int cell, int band) const {
    return scratch_table_ + place(cell, band);
  }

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
    const V* const own = aligned_on_card(removed + (cell - 1) * cell_hop);
    const Real* const taper = aligned_on_card(program_.guard_taper);
    V tapered[cell_points];
    ENTROSPEC_UNROLL
    for (int t = 0; t < cell_points; ++t) tapered[t] = own[t] * taper[t];
    split_cell<Team>([&](int t) ENTROSPEC_INLINE_LAMBDA { return tapered[t]; }, use);
  }

  ENTROSPEC_INLINE V noise_in(int cell) const {
    const V* const own = aligned_on_card(variance_ + (cell - 1) * cell_hop);
    const Real* const weights = aligned_on_card(program_.squared_guard_taper);
    V sums[4] = {};
    ENTROSPEC_UNROLL
    for (int t = 0; t < cell_points; ++t) sums[t % 4] += own[t] * weights[t];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }

  ENTROSPEC_STEP void measure_bands(const V* removed) {
    for (int i = Team::rank(); i < 2 * row; i += Team::size)
      scratch_table_[i] = *band_powers(cells_, i - 1) = V{};
    for (int c = Team::rank(); c < cells_; c += Team::size) {
      V* const bands = band_powers(c, 0);
      const V noise = noise_in(c);
      const V inverse = noise > 0 ? 1 / (noise * program_.caution) : V{};
      const Real* const colours = aligned_on_card(program_.noise.guard_inverse);
      V total{};
      split(removed, c, [&](int k, const Complex<V>& band) ENTROSPEC_INLINE_LAMBDA {
        total += bands[k] = power(band) * inverse * colours[k];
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

  ENTROSPEC_INLINE static V over_whole_limits(const V* bands) {
    return greater(over(bands[whole], 1, limits::whole_cell),
                   over(five_cells(bands + whole), 5, limits::five_whole_cells));
  }

  ENTROSPEC_INLINE static V over_band_limits(V one, V five, V nine) {
    return greater(
        greater(over(one, 1, limits::one_band), over(five, 5, limits::one_band_five_cells)),
        over(nine, 9, limits::three_bands_three_cells));
  }

  /// `use(k, one, five, nine)` takes each band of a cell, its sum over five cells, and that over
  /// three cells and three bands.
  template <class Use>
  ENTROSPEC_INLINE static void for_each_band(const V* bands, Use use) {
    V below{};
    V here = three_cells(bands);
    ENTROSPEC_UNROLL
    for (int k = 0; k < cell_bands; ++k) {
      const V above = three_cells(bands + k + 1);
      use(k, bands[k], here + bands[k - 2 * row] + bands[k + 2 * row], below + here + above);
      below = here;
      here = above;
    }
  }

  /// Over its limit. Most spectra have none above 1, and need no table of alarms.
  ENTROSPEC_STEP V loudest_band() const {
    V wide{};
    V most[3] = {};
    for (int c = Team::rank(); c < cells_; c += Team::size) {
      const V* const bands = band_powers(c, 0);
      wide = greater(wide, over_whole_limits(bands));
      for_each_band(bands, [&](int /*k*/, V one, V five, V nine) ENTROSPEC_INLINE_LAMBDA {
        most[0] = greater(most[0], one);
        most[1] = greater(most[1], five);
        most[2] = greater(most[2], nine);
      });
    }
    return greater(wide, over_band_limits(most[0], most[1], most[2]));
  }

  ENTROSPEC_STEP V raise_alarms() {
    V loudest{};
    for (int c = Team::rank() - 1; c <= cells_; c += Team::size) {
      V* const alarms = alarms_ + place(c, 0);
      alarms[-1] = alarms[cell_bands] = alarms[whole] = V{};
      if (c < 0 || c == cells_) {
        for (int k = 0; k < cell_bands; ++k) alarms[k] = V{};
        continue;
      }
      const V* const bands = band_powers(c, 0);
      const V wide = over_whole_limits(bands);
      V loudest_here{};
      for_each_band(bands, [&](int k, V one, V five, V nine) ENTROSPEC_INLINE_LAMBDA {
        alarms[k] = greater(over_band_limits(one, five, nine), wide);
        loudest_here = greater(loudest_here, alarms[k]);
      });
      alarms[whole] = alarm(loudest_here);
      loudest = greater(loudest, loudest_here);
    }
    Team::sync();
    return alarm(Team::max(loudest));
  }

  /// Signal spills into the bands and cells around an alarm, where it is too weak to raise one.
  ENTROSPEC_INLINE V band_gain(int cell, int band) const {
    const V* const alarms = alarms_ + place(cell, band);
    const V* const powers = band_powers(cell, band);
    V nearby{};
    for (int k = -1; k <= 1; ++k) {
      nearby = greater(greater(nearby, alarms[k]), greater(alarms[k - row], alarms[k + row]));
    }
    const V around = (powers[-1] + powers[1] + powers[-row] + powers[row]) * (Real{1} / 8);
    return alarm(nearby) * signal_share(powers[0] * Real{0.5} + around);
  }

  ENTROSPEC_INLINE bool is_near_alarm(int cell) const {
    return in_any_lane<Team>(three_cells(alarms_ + place(cell, whole)) > 0);
  }

  ENTROSPEC_STEP void give_back_bands(V* removed, V* signal, V alarmed) const {
    for (int j = Team::rank(); j < points_; j += Team::size) signal[j] = V{};
    Team::sync();
    // Cells of one parity do not overlap, so the team may add them at once.
    ENTROSPEC_ROLLED
    for (int parity = 0; parity < 2; ++parity) {
      for (int c = parity + 2 * Team::rank(); c < cells_; c += 2 * Team::size) {
        Complex<V> bands[cell_bands];
        if (!is_near_alarm(c)) continue;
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

  ENTROSPEC_INLINE V alarm_at(int j) const {
    const V* const alarms = alarms_ + place(j / cell_hop, whole);
    return has_alarms_ ? greater(alarms[0], alarms[row]) : V{};
  }

  /// 1 in a cell with an alarm, and beside a point that was excluded, whose edge may be a kink.
  /// So it is at the ends, if a detector's response falls there and leaves a large residual.
  ENTROSPEC_INLINE V trouble_at(int j, V steep_ends) const {
    const V beside = lesser(variance_[greater(j - 1, 0)], variance_[lesser(j + 1, points_ - 1)]);
    const Real at_end = j < end_points || j + end_points >= points_ ? 1 : 0;
    return beside > 0 ? greater(alarm_at(j), steep_ends * at_end) : broadcast<Team>(1);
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

  ENTROSPEC_INLINE static V three_points(const V* p) { return p[-1] + p[0] + p[1]; }
  ENTROSPEC_INLINE static V nine_points(const V* p) {
    return three_points(p - 3) + three_points(p) + three_points(p + 3);
  }

  ENTROSPEC_INLINE V power_at(const V* removed, int j) const {
    const V noise = variance_[j] * program_.caution;
    return noise > 0 ? removed[j] * removed[j] / noise : V{};
  }

  /// Whether no point of a stretch can go back. That is far quicker to see than how much of each
  /// does. It goes by blocks of three points, of which two hold any three points in a row, and four
  /// any nine.
  template <class OverLimits>
  ENTROSPEC_INLINE bool is_quiet(const V* measured, const V* removed, Stretch stretch, V steep_ends,
                                 OverLimits over_limits) const {
    const auto [first, end] = stretch;
    const int last = points_ - 1;
    const auto kept = [&](int j) { return measured[j] - removed[j]; };
    const auto inverse_at = [&](int j) {
      return 1 / greater(variance_[j], broadcast<Team>(smallest_normal<Real>));
    };
    const auto rough_power = [&](int j) { return removed[j] * removed[j] * inverse_at(j); };
    const auto block_at = [&](int j) {
      return rough_power(j) + rough_power(j + 1) + rough_power(j + 2);
    };
    V block = block_at(first - 3);
    V six = block + rough_power(first - 4);
    V earlier_six{};
    V most[3] = {};
    const auto add_block = [&](V next) ENTROSPEC_INLINE_LAMBDA {
      most[1] = greater(most[1], block + next);
      most[2] = greater(most[2], block + next + earlier_six);
      earlier_six = six;
      six = block + next;
      block = next;
    };
    V least_variance = lesser(variance_[greater(first - 1, 0)], variance_[lesser(end, last)]);
    V cut_tips{};
    V here = kept(first);
    V rise = here - kept(greater(first - 1, 0));
    int j = first;
    ENTROSPEC_ROLLED
    for (; j < end; j += 3) {
      V next{};
      ENTROSPEC_UNROLL
      for (int i = j; i < j + 3; ++i) {
        const V after = kept(lesser(i + 1, last));
        const V weighted = removed[i] * inverse_at(i);
        const V own = removed[i] * weighted;
        const V tip = (rise - (after - here)) * weighted;
        cut_tips =
            greater(cut_tips, lesser(own, tip * Real{limits::troubled_point / limits::cut_tip}));
        most[0] = greater(most[0], own);
        least_variance = lesser(least_variance, variance_[lesser(i, last)]);
        next += own;
        rise = after - here;
        here = after;
      }
      add_block(next);
    }
    add_block(block_at(j));
    add_block(rough_power(j + 3));
    V trouble = first < end_points || end + end_points > points_ ? steep_ends : V{};
    for (int i = first; has_alarms_ && i < end + cell_hop; i += cell_hop)
      trouble += alarm_at(lesser(i, last));
    const V troubled = trouble > 0 || least_variance <= 0 ? most[0] : cut_tips;
    return !in_any_lane<Team>(over_limits(most[0], most[1], most[2]) >
                                  Real{less_rounding} * program_.caution ||
                              troubled > static_cast<Real>(less_rounding * limits::troubled_point));
  }

  ENTROSPEC_STEP V give_back_points(const V* measured, V* removed, V* shares) {
    // Correlated points are fewer trials than they seem.
    const Real widening = program_.noise.widening;
    const auto limit = [&](double white) {
      return static_cast<Real>(lesser(1 + (white - 1) * widening, limits::one_point));
    };
    const Real inverse_three = 1 / (3 * limit(limits::three_points));
    const Real inverse_nine = 1 / (9 * limit(limits::nine_points));
    const auto over_limits = [&](V one, V three, V nine) ENTROSPEC_INLINE_LAMBDA {
      return greater(over(one, 1, limits::one_point),
                     greater(three * inverse_three, nine * inverse_nine));
    };
    V end_power{};
    for (int j = Team::rank(); j < 2 * end_points; j += Team::size)
      end_power =
          greater(end_power, power_at(removed, j < end_points ? j : points_ + end_points - 1 - j));
    const V steep_ends = alarm(over(Team::max(end_power), 1, limits::end_point));

    // Whole blocks, and an odd number, so that a card's threads use different banks.
    const int length =
        lesser(3 * ((points_ + 3 * Team::size - 1) / (3 * Team::size) | 1), longest_stretch);
    V* const suspect = scratch_table_;
    bool has_suspects = false;
    ENTROSPEC_ROLLED
    for (int i = Team::rank(); i * length < points_; i += Team::size) {
      const Stretch own{i * length, lesser((i + 1) * length, points_)};
      const bool is_suspect =
          !screens_ || !is_quiet(measured, removed, own, steep_ends, over_limits);
      suspect[i] = broadcast<Team>(is_suspect ? 1 : 0);
      has_suspects = has_suspects || is_suspect;
    }
    if (!Team::One::any(has_suspects)) return V{};

    V* const powers = scratch_table_ + points_ / length + 1;
    const auto for_each_suspect = [&](auto act) ENTROSPEC_INLINE_LAMBDA {
      ENTROSPEC_ROLLED
      for (int i = 0; i * length < points_; ++i) {
        if (lane_of(suspect[i], 0) > 0) act(i * length, lesser((i + 1) * length, points_));
      }
      Team::sync();
    };
    V largest_share{};
    for_each_suspect([&](int first, int end) {
      constexpr int margin = 4;
      ENTROSPEC_ROLLED
      for (int j = first - margin + Team::rank(); j < end + margin; j += Team::size)
        powers[j - first + margin] = power_at(removed, j);
      Team::sync();
      ENTROSPEC_ROLLED
      for (int j = first + Team::rank(); j < end; j += Team::size) {
        const V* const p = powers + (j - first + margin);
        const V loudness = unit_ramp<Team>(over(p[0], 1, limits::troubled_point) - 1);
        const V trouble = greater(trouble_at(j, steep_ends), on_cut_tip(measured, removed, j));
        const V share =
            greater(alarm(over_limits(p[0], three_points(p), nine_points(p))), trouble * loudness);
        shares[j] = share * signal_share(p[0]);
        largest_share = greater(largest_share, share);
      }
      Team::sync();
    });
    for_each_suspect([&](int first, int end) {
      ENTROSPEC_ROLLED
      for (int j = first + Team::rank(); j < end; j += Team::size)
        removed[j] -= removed[j] * shares[j];
    });
    return Team::max(largest_share);
  }

  /// In each cell, the part of `removed` that has the shape of the batch's shared structure. That
  /// is the spectrum's own, so one that lacks the structure does not gain it.
  ENTROSPEC_STEP void give_back_shared(V* removed) const {
    const Real* const shared = program_.noise.shared_structure;
    const auto weight = [&](int t) { return program_.squared_guard_taper[t]; };
    V* const amounts = scratch_table_;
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
  bool screens_;
  V* variance_;
  int points_, cells_;
  bool has_alarms_ = false;
  /// The tests of bands, of points and of shared structure each start the first afresh.
  V* scratch_table_;
  V *alarms_, *spare_row_;
};

}  // namespace entrospec::kernels
