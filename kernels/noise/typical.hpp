// Whether a spectrum is typical of a large batch, and so may take the batch's word for its noise
// and its candidates. "Large batches" in docs/method.md has the method.
#pragma once

#include "noise/variance.hpp"

namespace entrospec::kernels {

/// Eighth differences of white noise are worth this share of as many independent points.
inline constexpr double independent_roughness = 0.28;
/// The roughness may be off the batch's by so many standard deviations, as that of plain noise is
/// in one spectrum of 400.
inline constexpr double roughness_deviations = 3;

/// A batch's cutoff serves for those up to two steps of the series below it, and one above.
/// Too low a cutoff costs more than too high a one.
inline constexpr double least_near_cutoff = 0.66, most_near_cutoff = 1.27;

template <class V, class Real>
ENTROSPEC_INLINE auto is_near_cutoff(const Typical<Real>& typical, V cutoff) {
  const auto own = static_cast<Real>(typical.cutoff);
  return cutoff > own * static_cast<Real>(least_near_cutoff) &&
         cutoff < own * static_cast<Real>(most_near_cutoff);
}

/// The variance of the noise, over its shape, that the batch agrees on.
template <class V, class Real>
ENTROSPEC_INLINE V batch_scale(const NoiseLaw<Real>& law, const Scaling<V>& scaling) {
  return scale_of_unit(law, law.shared_unit, scaling);
}

/// Over that of white noise of the batch's size.
template <class V, class Real>
ENTROSPEC_INLINE V relative_roughness(const NoiseLaw<Real>& law, const State<V>& state) {
  return state.roughness /
         (batch_scale(law, state.scaling) * state.mean_shape + smallest_normal<Real>);
}

/// Where the top of a spectrum's band is as loud as the batch's noise, that is what it holds, and
/// its cells need not be measured. Sets `state.trusted`, and the estimate for those that are.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void trust_batch_noise(const Program<Real>& program, State<V>& state) {
  const NoiseLaw<Real>& law = program.noise;
  const Real margin = 1 + static_cast<Real>(roughness_deviations) *
                              Team::One::root(static_cast<Real>(2 / independent_roughness) /
                                              static_cast<Real>(program.points));
  const V relative = relative_roughness(law, state);
  state.trusted =
      relative < law.typical.roughness * margin && relative * margin > law.typical.roughness
          ? broadcast<Team>(1)
          : V{};
  // Only an upper bound is needed, unless the top of the band holds shared structure too.
  state.estimate =
      NoiseEstimate<V>{.scale = batch_scale(law, state.scaling) * (law.unshared < 1 ? 1 : margin)};
}

/// What the choice of candidates depends on, each as the log2 of a power over the noise: the signal
/// in four octaves below the batch's `cutoff`, the two jumps between the ends, and what one line
/// would leave of the signal.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP std::array<V, trait_count> traits_of(const Program<Real>& program, int cutoff,
                                                    const Complex<V>* r, const Noise<V>& noise) {
  const auto loudness = [&](V its_power) { return Team::rough_log2(1 + its_power / noise.level); };
  // The jump in slope is too uncertain to be taken off the low coefficients.
  const PerEnd<V> jump = up_to_degree(noise.ends, 1);
  const auto octave = [&](int first, int last) {
    return loudness(band_power<Team>(program, r, jump, first + 1, last + 1) /
                    static_cast<Real>(greater(last - first, 1)));
  };
  const auto at = [&](int n) { return minus_low_ends(r[n], jump, program.end_basis[n]); };
  Complex<V> overlap{};
  V earlier{};
  V later{};
  for (int n = cutoff / 8 + 1 + Team::rank(); n <= cutoff / 2; n += Team::size) {
    overlap = add_product(overlap, conj(at(n)), at(n + 1));
    earlier += power(at(n));
    later += power(at(n + 1));
  }
  const V beyond_one_line = Team::sum(later) - power(team_sum<Team>(overlap)) /
                                                   (Team::sum(earlier) + smallest_normal<Real>);
  const PerEnd<Real>& u = program.end_basis[cutoff];
  const V value = noise.ends.value * u.value;
  const V slope = noise.ends.slope * u.slope;
  return {octave(0, cutoff / 8),
          octave(cutoff / 8, cutoff / 4),
          octave(cutoff / 4, cutoff / 2),
          octave(cutoff / 2, cutoff),
          loudness(value * value),
          loudness(slope * slope),
          loudness(magnitude(beyond_one_line) / static_cast<Real>(cutoff))};
}

/// Sets `state.typical`, and gives such a spectrum the batch's recipe if that is near its own. Most
/// packs then need no regrouping.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void find_typical(const Program<Real>& program, const Complex<V>* r,
                                 State<V>& state) {
  const Typical<Real>& typical = program.noise.typical;
  state.typical = V{};
  if (typical.candidates == 0) return;
  V& index = state.noise.cutoff_index;
  const auto is_near = index < static_cast<Real>(program.cutoff_count) &&
                       is_near_cutoff(typical, state.noise.cutoff);
  const auto has_like_recipe = index >= static_cast<Real>(typical.first_index) &&
                               index <= static_cast<Real>(typical.last_index);
  auto is_typical = state.removed_share == 1 && (is_near || has_like_recipe);
  const std::array<V, trait_count> traits =
      traits_of<Team>(program, typical.cutoff, r, state.noise);
  ENTROSPEC_UNROLL
  for (int i = 0; i < trait_count; ++i)
    is_typical = is_typical && traits[i] >= typical.least[i] && traits[i] <= typical.most[i];
  state.typical = is_typical ? broadcast<Team>(1) : V{};
  index = is_typical && is_near ? broadcast<Team>(static_cast<Real>(typical.cutoff_index)) : index;
}

}  // namespace entrospec::kernels
