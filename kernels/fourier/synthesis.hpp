// From the filtered coefficients to the output, and the check on what was removed.
#pragma once

#include "core/prepare.hpp"
#include "core/rows.hpp"
#include "fourier/search.hpp"

namespace entrospec::kernels {

/// A coefficient that the filter changed by this many times the noise power is a fringe, and stays.
inline constexpr int lone_coefficient_limit = 16;
/// It stays whole where it is over that limit by the inverse of this.
inline constexpr int fringe_ramp = 5;

template <class V, class Real>
ENTROSPEC_INLINE Complex<V> derived_ends(const PerEnd<V>& c, const PerEnd<Complex<Real>>& u) {
  return {
      c.value * u.value.re + c.slope * u.slope.re + c.cubic * u.cubic.re + c.quartic * u.quartic.re,
      c.value * u.value.im + c.slope * u.slope.im + c.cubic * u.cubic.im +
          c.quartic * u.quartic.im};
}

/// The input of the inverse transform for one output term.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void synthesise(const Program<Real>& program, const Response<Real>* response,
                               int horizon, const Complex<V>* r, const Complex<V>* band,
                               const Filtered<V>& filtered, V noise_level, bool keeps_fringes,
                               Complex<V>* out) {
  const PerEnd<V> c = filtered.ends;
  const V kept = program.keeps_low ? filtered.order : V{};
  const V inverse_limit = fringe_ramp / (noise_level * (lone_coefficient_limit * program.caution));
  // `own` is what the Fourier stage has at index n, besides the ends.
  const auto output_at = [&](int n, Complex<V> own, auto is_spectrum) ENTROSPEC_INLINE_LAMBDA {
    const Complex<V> ends = ends_at(c, program.end_basis[n]);
    if (keeps_fringes) {
      const Complex<V> removed = r[n] - ends - own;
      const V share =
          unit_ramp<Team>(power(removed) * (whitening(program, n) * inverse_limit) - fringe_ramp);
      own = {own.re + removed.re * share, own.im + removed.im * share};
    }
    if (is_spectrum) return (own + ends) * response[n].gain;
    return own * response[n].gain + derived_ends(c, response[n].ends);
  };
  const auto fill = [&](auto is_spectrum) ENTROSPEC_INLINE_LAMBDA {
    int n = 1 + Team::rank();
    for (; n < horizon; n += Team::size) {
      // Taken from the data, not from the average, which has its rounding and its light members.
      const Complex<V> exact = r[n] * response[n].gain;
      const Complex<V> sum = output_at(n, band[n], is_spectrum);
      out[n] = {kept >= static_cast<Real>(n) ? exact.re : sum.re,
                kept >= static_cast<Real>(n) ? exact.im : sum.im};
    }
    for (; n < program.bins; n += Team::size) out[n] = output_at(n, Complex<V>{}, is_spectrum);
  };
  program.derivative == 0 ? fill(std::true_type{}) : fill(std::false_type{});
  Team::sync();
  if (Team::rank() == 0) {
    out[0] = {(r[0] * response[0].gain + derived_ends(c, response[0].ends)).re, V{}};
    if (program.length % 2 == 0) out[program.length / 2].im = V{};
  }
  Team::sync();
}

/// The excess power, in standard deviations, that was removed between the exact order and twice
/// the cutoff, where lost signal would be.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP V score_removed(const Program<Real>& program, int horizon, const Complex<V>* r,
                               const Complex<V>* band, const Filtered<V>& filtered,
                               const Noise<V>& noise) {
  const V last = greater(2 * noise.cutoff, filtered.order + 16);
  V total{};
  V count{};
  for (int n = 1 + Team::rank(); n < horizon; n += Team::size) {
    const auto index = static_cast<Real>(n);
    const V used = filtered.order < index && last >= index ? broadcast<Team>(1) : V{};
    const Complex<V> removed = minus_ends(r[n], filtered.ends, program.end_basis[n]) -
                               scaled(band[n], program.reshapes[n].to_data);
    total += power(removed) * used * whitening(program, n);
    count += used;
  }
  count = Team::sum(count);
  return (Team::sum(total) / noise.level - count) / Team::root(greater(count, broadcast<Team>(1)));
}

/// The Fourier stage's output at point j, normalised.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_INLINE V sum_of_terms(const Program<Real>& program, const Rows<V, Real>& rows, int j) {
  V sum = resampled<Team>(program.terms[0].to_points, rows.samples[0], j);
  if (program.summed_terms == 2)
    sum += resampled<Team>(program.terms[1].to_points, rows.samples[1], j);
  return sum;
}

/// An ambiguous spectrum is its own result, and has a derivative.
ENTROSPEC_INLINE bool has_result(Status status) {
  return status == Status::ok || status == Status::ambiguous;
}

/// Whether the stages' output is the result at every point.
ENTROSPEC_INLINE bool is_whole(const Outcome& outcome) {
  return has_result(outcome.status) && outcome.gaps == 0;
}

/// Overrides an output point of a spectrum that has gaps or was not filtered.
template <class Real>
ENTROSPEC_INLINE Real restored_point(const Program<Real>& program, const Outcome& outcome,
                                     Real input, Real filtered, Real centre) {
  if (!is_finite(input)) return not_a_number<Real>;
  if (has_result(outcome.status)) return filtered;
  if (program.derivative > 0) return outcome.status == Status::constant ? 0 : not_a_number<Real>;
  // Without its spikes, a flat spectrum is constant.
  const bool despiked = outcome.status == Status::constant && program.despike && outcome.spikes > 0;
  return despiked ? centre : input;
}

}  // namespace entrospec::kernels
