// The noise level, and the cutoff at which the signal sinks into it.
#pragma once

#include "fourier/ends.hpp"

namespace entrospec::kernels {

/// The level is measured from so many times the cutoff up.
inline constexpr double level_start = 1.5;
/// Keeping a coefficient pays from twice the noise power; the margin stops chance runs.
inline constexpr double power_worth_keeping = 2.5;
/// With a roughness under this share of it, what looks like noise is only the tail of the ends.
inline constexpr double noise_free_share = 1e-3;

template <class V>
struct Noise {
  V level;            ///< s, as NoiseLaw::lags has it.
  V unbounded_level;  ///< What the top of the band holds, noise or not.
  V cutoff;           ///< One of Program::cutoffs.
  V cutoff_index;     ///< Its place there, or Program::cutoff_count where the data show no noise.
  PerEnd<V> ends;
  V noise_free;  ///< 1 or 0.
};

template <class Real>
ENTROSPEC_INLINE Real whitening(const Program<Real>& program, int n) {
  return program.noise.inverse_colour[n];
}

/// Sum over first <= n < end of the power left by the ends, over the noise's shape.
template <class Team, class V = ValueOf<Team>>
ENTROSPEC_STEP V band_power(const Program<RealOf<Team>>& program, const Complex<V>* r,
                            const PerEnd<V>& ends, int first, int end) {
  V sum{};
  for (int n = first + Team::rank(); n < end; n += Team::size) {
    sum += power(minus_low_ends(r[n], ends, program.end_basis[n])) * whitening(program, n);
  }
  return Team::sum(sum);
}

/// The least noise that there can be.
template <class Team, class Real = RealOf<Team>>
ENTROSPEC_INLINE ValueOf<Team> rounding_level(const Program<Real>& program) {
  return broadcast<Team>(4 * (epsilon<Real> * epsilon<Real> / static_cast<Real>(program.length)));
}

/// Fits the ends and the level well above the present cutoff, which differs between lanes.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void fit_level(const Program<Real>& program, const Complex<V>* r, Noise<V>& noise) {
  const int latest_start = program.noise.audible_bins * 2 / 3;
  const V start = lesser(noise.cutoff * Real{level_start} + 4,
                         broadcast<Team>(static_cast<Real>(latest_start)));
  const V one = broadcast<Team>(1);
  PerEnd<V> sums{};
  V value_norm{};
  V slope_norm{};
  for (int n = 1 + Team::rank(); n < program.bins; n += Team::size) {
    const PerEnd<Real>& u = program.end_basis[n];
    const V used = start <= static_cast<Real>(n) ? one : V{};
    const V value = used * u.value;
    const V slope = used * u.slope;
    const Complex<V> left = minus_low_ends(r[n], noise.ends, u);
    sums.value += value * left.im;
    sums.slope += slope * left.re;
    value_norm += value * value;
    slope_norm += slope * slope;
  }
  noise.ends.value += Team::sum(sums.value) / Team::sum(value_norm);
  noise.ends.slope += Team::sum(sums.slope) / Team::sum(slope_norm);

  V total{};
  V count{};
  for (int n = 1 + Team::rank(); n < program.bins; n += Team::size) {
    const bool audible = whitening(program, n) < static_cast<Real>(0.99 / least_colour);
    const V used = audible ? (start <= static_cast<Real>(n) ? one : V{}) : V{};
    total += power(minus_low_ends(r[n], noise.ends, program.end_basis[n])) * used *
             whitening(program, n);
    count += used;
  }
  // The fit took one complex degree of freedom.
  noise.level = greater(Team::sum(total) / greater(Team::sum(count) - 1, one / 2),
                        rounding_level<Team>(program));
}

/// Picks the cutoff above which the coefficients have the least excess over the noise.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void find_cutoff(const Program<Real>& program, const Complex<V>* r,
                                Noise<V>& noise) {
  const V worth_keeping = noise.level * Real{power_worth_keeping};
  V excess{};
  V least = broadcast<Team>(largest<Real>);
  // Downwards, so that the huge low coefficients do not swamp the sum.
  for (int index = program.cutoff_count - 1; index >= 0; --index) {
    const int cutoff = program.cutoffs[index];
    const int above = program.cutoffs[lesser(index + 1, program.cutoff_count - 1)];
    excess += band_power<Team>(program, r, noise.ends, cutoff + 1, above + 1) -
              worth_keeping * static_cast<Real>(above - cutoff);
    noise.cutoff = excess <= least ? broadcast<Team>(static_cast<Real>(cutoff)) : noise.cutoff;
    noise.cutoff_index =
        excess <= least ? broadcast<Team>(static_cast<Real>(index)) : noise.cutoff_index;
    least = lesser(excess, least);
  }
}

/// The level that white noise would need to give these eighth differences. A smooth curve hardly
/// shows in them, and its ends do not at all.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP V roughness(const Program<Real>& program, const V* y) {
  V sum{};
  constexpr int order = 8;
  V last[order] = {};
  const auto difference_with = [&](V value) ENTROSPEC_INLINE_LAMBDA {
    ENTROSPEC_UNROLL
    for (V& before : last) {
      const V difference = value - before;
      before = value;
      value = difference;
    }
    return value;
  };
  const auto [first, end] = own_stretch<Team>(order, program.length);
  if (first < end) {
    ENTROSPEC_UNROLL
    for (int k = 0; k < order; ++k) difference_with(y[first - order + k]);
  }
  ENTROSPEC_IN_PAIRS
  for (int j = first; j < end; ++j) {
    const V difference = difference_with(y[j]);
    sum += difference * difference;
  }
  const auto length = static_cast<Real>(program.length);
  return Team::sum(sum) / (12870 * length * (length - 8));
}

/// The level is held between `least` and `most`. `its_roughness` is the largest Real where the
/// spectrum is not to be taken for free of noise. `seen_elsewhere` is 1 where the noise is known
/// without the coefficients, and else 0.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP Noise<V> measure_noise(const Program<Real>& program, const Complex<V>* r,
                                      V its_roughness, V least, V most, V seen_elsewhere) {
  const int bins = program.bins;
  const Typical<Real>& typical = program.noise.typical;
  const auto starting_at = [](Real cutoff) { return Noise<V>{.cutoff = broadcast<Team>(cutoff)}; };
  const Real unknown = static_cast<Real>(program.noise.audible_bins) / 4;
  // Round 0 starts from the batch's cutoff, and is enough for a spectrum that stays near it.
  const bool has_batch = typical.candidates != 0;
  Noise<V> noise = starting_at(has_batch ? static_cast<Real>(typical.cutoff) : unknown);
  Noise<V> first{};
  const auto is_settled = [&] {
    return first.cutoff < Real{level_start} * static_cast<Real>(typical.cutoff) &&
           first.cutoff > Real{0.5} * static_cast<Real>(typical.cutoff);
  };
  for (int round = has_batch ? 0 : 1; round <= 3; ++round) {
    fit_level<Team>(program, r, noise);
    noise.unbounded_level = noise.level;
    noise.level = greater(lesser(noise.level, most), greater(least, rounding_level<Team>(program)));
    find_cutoff<Team>(program, r, noise);
    if (round > 0) continue;
    first = noise;
    if (!Team::any(!is_settled())) break;
    noise = starting_at(unknown);
  }
  replace_where<V>(is_settled(), first, noise);
  const V suspected =
      noise.unbounded_level * Real{noise_free_share} + 100 * rounding_level<Team>(program);
  // But noise that a detector has blurred is as smooth as they are.
  const bool is_blurred = program.noise.audible_bins < bins;
  const auto noise_free = least == 0 && its_roughness < (is_blurred ? V{} : suspected);
  auto keeps_all = noise_free;
  // And coefficients that still fall steeply at the top of the band never reach any noise.
  const int sixth = program.noise.audible_bins / 6;
  if (sixth >= 3) {
    const V middle = band_power<Team>(program, r, noise.ends, 3 * sixth, 4 * sixth);
    const V top = band_power<Team>(program, r, noise.ends, program.noise.audible_bins - sixth,
                                   program.noise.audible_bins);
    keeps_all = noise_free || (least + seen_elsewhere == 0 && middle > 100 * top &&
                               middle > noise.level * static_cast<Real>(sixth));
  }
  noise.cutoff_index =
      keeps_all ? broadcast<Team>(static_cast<Real>(program.cutoff_count)) : noise.cutoff_index;
  noise.cutoff = keeps_all ? broadcast<Team>(static_cast<Real>(bins - 1)) : noise.cutoff;
  noise.noise_free = noise_free ? broadcast<Team>(1) : V{};
  return noise;
}

}  // namespace entrospec::kernels
