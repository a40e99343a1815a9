// From the filtered coefficients to the output, and the check on what was removed.
#pragma once

#include <cmath>

#include "prepare.hpp"
#include "search.hpp"

namespace entrospec::kernels {

/// The input of the inverse transform for one output term.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void synthesise(const Program<Real>& program, const Response<Real>* response,
                               int horizon, const Complex<V>* r, const Complex<V>* band,
                               const Filtered<V>& filtered, Complex<V>* out) {
  const PerEnd<V> c = filtered.ends;
  const V kept = program.keeps_low ? filtered.order : V{};
  for (int n = Team::rank(); n < program.bins; n += Team::size) {
    const Complex<Real> gain = response[n].gain;
    const PerEnd<Complex<Real>>& u = response[n].ends;
    Complex<V> sum{c.value * u.value.re + c.slope * u.slope.re + c.cubic * u.cubic.re +
                       c.quartic * u.quartic.re,
                   c.value * u.value.im + c.slope * u.slope.im + c.cubic * u.cubic.im +
                       c.quartic * u.quartic.im};
    if (n == 0) {
      sum = sum + r[0] * gain;
    } else if (n < horizon) {
      // Taken from the data, not from the average, which has its rounding and its light members.
      const Complex<V> exact = r[n] * gain;
      sum = sum + band[n] * gain;
      sum = {kept >= static_cast<Real>(n) ? exact.re : sum.re,
             kept >= static_cast<Real>(n) ? exact.im : sum.im};
    }
    if (n == 0 || 2 * n == program.length) sum.im = V{};
    out[n] = sum;
  }
  Team::sync();
}

template <class V>
struct Removed {
  V excess, count;
};

/// The power removed between the exact order and twice the cutoff, where lost signal would be.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP Removed<V> check_removed(const Program<Real>& program, int horizon,
                                        const Complex<V>* r, const Complex<V>* band,
                                        const Filtered<V>& filtered, const Noise<V>& noise) {
  const V last = greater(2 * noise.cutoff, filtered.order + 16);
  V total{};
  V count{};
  for (int n = 1 + Team::rank(); n < horizon; n += Team::size) {
    const auto index = static_cast<Real>(n);
    const V used = filtered.order < index && last >= index ? broadcast<Team>(1) : V{};
    const Complex<V> removed = minus_ends(r[n], filtered.ends, program.end_basis[n]) -
                               scaled(band[n], program.reshapes[n].to_data);
    total += power(removed) * used * (1 / noise_shape(program, n));
    count += used;
  }
  count = Team::sum(count);
  return {Team::sum(total) / noise.level - count, count};
}

/// The scalars that an outcome is made of, for one spectrum.
template <class Real>
struct Findings {
  Real half_range, noise_level, cutoff, order, excess, count;
};

template <class Real>
ENTROSPEC_INLINE void conclude(const Program<Real>& program, const Findings<Real>& found,
                               Outcome& outcome) {
  if (outcome.status == Status::ok && found.order < 0) outcome.status = Status::not_positive;
  outcome.noise = not_a_number<double>;
  outcome.residual_score = not_a_number<float>;
  if (outcome.status != Status::ok) return;
  outcome.order = static_cast<int>(found.order);
  if (!program.measures_noise) return;
  // Filled gaps and a bridge hold no noise.
  const double length = program.length;
  const double variance = found.noise_level * length * length / (program.points - outcome.gaps);
  outcome.noise = ::sqrt(variance) * found.half_range;
  outcome.cutoff = static_cast<int>(found.cutoff);
  outcome.residual_score =
      static_cast<float>(found.excess / ::sqrt(greater(static_cast<double>(found.count), 1.0)));
}

/// An output point from the inverse transform of each term.
template <class Team, class V = ValueOf<Team>>
ENTROSPEC_INLINE V output_point(const Program<RealOf<Team>>& program, const V* first_term,
                                const V* second_term, const Scaling<V>& scaling, int j) {
  V sum = resampled<Team>(program.terms[0].to_points, first_term, j);
  if (program.term_count == 2) sum += resampled<Team>(program.terms[1].to_points, second_term, j);
  return sum * scaling.half_range + (program.derivative == 0 ? scaling.centre : V{});
}

/// Whether `differenced_point` gives the output. Near the ends of a curve that has no noise to
/// hide them, the Fourier series of a derivative would show its ripples.
template <class Real>
ENTROSPEC_INLINE bool is_differenced(const Program<Real>& program, const Noise<Real>& noise,
                                     const Outcome& outcome) {
  return program.derivative > 0 && noise.noise_free > 0 && outcome.status == Status::ok &&
         outcome.gaps == 0 && outcome.spikes == 0;
}

template <class Real>
ENTROSPEC_INLINE Real differenced_point(const Program<Real>& program, const Real* input, int j) {
  const Resampling<Real>& matrix = program.differences;
  Real sum = 0;
  for (int k = matrix.row_starts[j]; k < matrix.row_starts[j + 1]; ++k) {
    sum += (input[matrix.columns[k]] - input[j]) * matrix.weights[k];
  }
  return sum;
}

/// Overrides an output point of a spectrum that has gaps or was not filtered.
template <class Real>
ENTROSPEC_INLINE Real restored_point(const Program<Real>& program, const Outcome& outcome,
                                     Real input, Real filtered, Real centre) {
  if (!is_finite(input)) return not_a_number<Real>;
  if (outcome.status == Status::ok) return filtered;
  if (program.derivative > 0) return outcome.status == Status::constant ? 0 : not_a_number<Real>;
  // Without its spikes, a flat spectrum is constant.
  const bool despiked = outcome.status == Status::constant && program.despike && outcome.spikes > 0;
  return despiked ? centre : input;
}

}  // namespace entrospec::kernels
