// The local stage. One cutoff for a whole spectrum leaves noise in its flat parts and shaves its
// sharp ones. So the Fourier stage's output, and what it removed, are split into octaves, and at
// each place in each octave one gate turns the first down and another gives the second back.
//
// The octave around index c holds the indices from c / 2 to 2 c, and is sampled at 2 c places.
#pragma once

#include "core/prepare.hpp"
#include "fourier/ends.hpp"
#include "local/gates.hpp"
#include "local/small_fourier.hpp"

namespace entrospec::kernels {

inline constexpr int lowest_octave = 2;
static_assert(2 * lowest_octave % places_at_once == 0);
/// A stretch or an octave with no noise of its own still has some from its neighbours.
inline constexpr double least_local_noise = 0.01;

/// The Values that `Octaves` needs, if the top octave has so many samples.
ENTROSPEC_INLINE int local_scratch_size(int samples) {
  return 21 * samples + 1 + FullNetwork::first_layer;
}

/// On the straight line between two of `size` samples, which are a power of two and go round.
template <class V, class Real>
ENTROSPEC_INLINE V periodic_between(const V* samples, int size, Real along) {
  const int left = static_cast<int>(along);
  const Real right = along - static_cast<Real>(left);
  return samples[left & (size - 1)] * (1 - right) + samples[(left + 1) & (size - 1)] * right;
}

/// What the stage knows of a spectrum besides its coefficients.
template <class V>
struct LocalNoise {
  /// The variance's shape at each point, and the share of its sum that `level` stands for.
  const V* shape;
  V attenuated_share;
  V level;
  /// The size of one count over the shape; 0 where the noise does not follow the level.
  V count;
};

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
class Octaves {
  using C = Complex<V>;

 public:
  ENTROSPEC_STEP Octaves(const Program<Real>& program, const Recipe<Real>& recipe,
                         const LocalNoise<V>& noise, V* scratch)
      : program_(program),
        local_(program.local),
        recipe_(recipe),
        noise_(noise),
        top_(recipe.top_octave),
        scratch_(scratch) {}

  /// Splits the Fourier stage's `band`, and what it removed from `r`, into octaves.
  ENTROSPEC_STEP void measure(const C* r, const PerEnd<V>& ends, C* band) {
    for (int n = recipe_.horizon + Team::rank(); n < recipe_.reach; n += Team::size)
      band[n] = {V{}, V{}};
    Team::sync();
    spread_variance();
    for (int centre = lowest_octave; centre <= top_; centre *= 2)
      measure_octave(centre, r, ends, band);
  }

  /// Changes `band` above `order`. `errors` gets the error's variance at 2 top_octave places.
  template <class Gating>
  ENTROSPEC_STEP void gate(V order, C* band, V* errors, Gating& gating) {
    for (int t = Team::rank(); t < lowest_octave; t += Team::size)
      errors[t] = noise_.level * (local_.lowest_error / program_.noise.inverse_colour[1]);
    for (int centre = lowest_octave; centre <= top_; centre *= 2)
      gate_octave(centre, order, band, errors, gating);
    if (program_.noise.follows_level && program_.derivative == 0) raise_errors_at_peaks(errors);
  }

 private:
  /// Each of these has the samples of every octave, those around c from index 2 c on.
  enum class Row : std::uint8_t {
    variance,
    of_kept,
    of_data,
    nearby,
    in_phase,
    kept,
    removed = kept + 2,
    end = removed + 2
  };
  ENTROSPEC_INLINE V* row(Row which, int centre) const {
    return scratch_ + static_cast<int>(which) * 4 * top_ + 2 * centre;
  }
  ENTROSPEC_INLINE C* pairs(Row which, int centre) const {
    return reinterpret_cast<C*>(row(which, 0)) + 2 * centre;
  }
  ENTROSPEC_INLINE C* transformed() const { return pairs(Row::end, 0); }

  /// log2(1 + x) / 4, near enough.
  ENTROSPEC_INLINE static V loudness(V x) { return Team::rough_log2(1 + x) * Real{0.25}; }
  ENTROSPEC_INLINE static V blurred(const V* x, int t, int size) {
    return (x[(t - 1) & (size - 1)] + x[(t + 1) & (size - 1)]) * Real{0.25} + x[t] * Real{0.5};
  }
  /// At sample t of the octave above.
  ENTROSPEC_INLINE static V between(const V* x, int t, int size) {
    return (x[t / 2] + x[(t + 1) / 2 & (size - 1)]) * Real{0.5};
  }

  ENTROSPEC_INLINE Real window(int centre, int n) const {
    return n < centre ? local_.windows[n].im : local_.windows[n].re;
  }
  ENTROSPEC_INLINE int end_of(int centre) const { return lesser(2 * centre, recipe_.reach); }

  /// The variance at each sample, over its mean.
  ENTROSPEC_STEP void spread_variance() {
    const int size = 2 * top_;
    V* const blocks = row(Row::nearby, top_);
    int bits = 0;
    while (size >> bits != 0) ++bits;
    const auto edge = [&](int halves) {
      return static_cast<int>(static_cast<long long>(greater(halves, 0)) * program_.length >> bits);
    };
    V total{};
    for (int t = Team::rank(); t < size; t += Team::size) {
      const int first = edge(2 * t - 1);
      const int end = greater(edge(2 * t + 1), first + 1);
      V sum{};
      for (int j = first; j < end; ++j) sum += resampled<Team>(program_.to_grid, noise_.shape, j);
      blocks[t] = greater(sum, V{}) * (1 / static_cast<Real>(end - first));
      total += blocks[t];
    }
    Team::sync();
    mean_shape_ = Team::sum(total) / static_cast<Real>(size) + smallest_normal<Real>;
    const V inverse = 1 / (mean_shape_ * noise_.attenuated_share);
    V* const half_blurred = row(Row::of_data, top_);
    for (int t = Team::rank(); t < size; t += Team::size)
      half_blurred[t] = blurred(blocks, t, size);
    Team::sync();
    for (int t = Team::rank(); t < size; t += Team::size)
      row(Row::variance, top_)[t] =
          blurred(half_blurred, t, size) * inverse + Real{least_local_noise};
    Team::sync();
    for (int centre = top_ / 2; centre >= lowest_octave; centre /= 2) {
      for (int t = Team::rank(); t < 2 * centre; t += Team::size) {
        row(Row::variance, centre)[t] = blurred(row(Row::variance, 2 * centre), 2 * t, 4 * centre);
      }
      Team::sync();
    }
  }

  /// Samples the octave around `centre` of `coefficient(n)`.
  template <class Coefficient>
  ENTROSPEC_INLINE void sample_octave(int centre, int size, C* samples,
                                      Coefficient coefficient) const {
    const Scrambled scrambled(local_, size);
    const int first = centre / 2 + 1;
    const int end = greater(end_of(centre), first);
    for (int n = Team::rank(); n < size; n += Team::size) samples[n] = C{};
    Team::sync();
    for (int n = first + Team::rank(); n < end; n += Team::size)
      samples[scrambled(n)] = scaled(coefficient(n), window(centre, n));
    Team::sync();
    small_inverse<Team>(local_, samples, size);
  }

  ENTROSPEC_INLINE V octave_noise(int centre) const {
    Real sum = 0;
    for (int n = centre / 2 + 1 + Team::rank(); n < end_of(centre); n += Team::size) {
      sum += window(centre, n) * window(centre, n) / program_.noise.inverse_colour[n];
    }
    return noise_.level * (Team::One::sum(sum) + Real{least_local_noise});
  }

  ENTROSPEC_STEP void measure_octave(int centre, const C* r, const PerEnd<V>& ends, const C* band) {
    const int size = 2 * centre;
    const PerEnd<Real>* const basis = program_.end_basis;
    const auto data_at = [&](int n) { return minus_ends(r[n], ends, basis[n]); };
    C* const kept = pairs(Row::kept, centre);
    C* const removed = pairs(Row::removed, centre);
    C* const lower = transformed();
    sample_octave(centre, size, kept, [&](int n) { return band[n]; });
    sample_octave(centre, size, removed, [&](int n) { return data_at(n) - band[n]; });
    sample_octave(centre / 2, size, lower, data_at);
    const V noise = octave_noise(centre);
    publish<Team>(noise_of(centre), noise);
    V* const ratios = row(Row::of_data, centre);
    for (int t = Team::rank(); t < size; t += Team::size) {
      const V inverse = 1 / (noise * row(Row::variance, centre)[t]);
      const C data = kept[t] + removed[t];
      ratios[t] = power(data) * inverse;
      row(Row::of_kept, centre)[t] = loudness(power(kept[t]) * inverse);
      // At a line the octaves are in phase, and in noise they are not.
      const V agreement = (data.re * lower[t].re + data.im * lower[t].im) * inverse;
      row(Row::in_phase, centre)[t] =
          agreement * Team::rough_inverse_root((ratios[t] + 1) * (power(lower[t]) * inverse + 1));
    }
    Team::sync();
    for (int t = Team::rank(); t < size; t += Team::size)
      row(Row::nearby, centre)[t] = loudness(blurred(ratios, t, size));
    Team::sync();
    V total{};
    for (int t = Team::rank(); t < size; t += Team::size) total += ratios[t] = loudness(ratios[t]);
    publish<Team>(mean_of(centre), Team::sum(total) / static_cast<Real>(size));
  }

  /// They lie after `transformed`.
  ENTROSPEC_INLINE V& mean_of(int centre) const { return row(Row::end, 0)[4 * top_ + centre]; }
  ENTROSPEC_INLINE V& noise_of(int centre) const { return (&mean_of(centre))[-1]; }
  /// For half of the top octave's places. They take the room of the lower octaves, which are done.
  ENTROSPEC_INLINE Gates<V>* noted_gates() const {
    return reinterpret_cast<Gates<V>*>(row(Row::kept, 0));
  }
  ENTROSPEC_INLINE V* first_sums() const { return &mean_of(top_) + 1; }

  ENTROSPEC_INLINE void describe(int centre, int t, V* features) const {
    const int size = 2 * centre;
    const V* const nearby = row(Row::nearby, centre);
    const auto at = [&](const V* x, int i) { return x[i & (size - 1)]; };
    features[0] = row(Row::of_kept, centre)[t];
    features[1] = row(Row::of_data, centre)[t];
    features[2] = nearby[t];
    features[3] = (at(nearby, t - 2) + at(nearby, t + 2)) * Real{0.5};
    features[4] = (at(nearby, t - 8) + at(nearby, t - 5) + at(nearby, t + 5) + at(nearby, t + 8)) *
                  Real{0.25};
    features[5] = row(Row::in_phase, centre)[t];
    features[6] = mean_of(centre);
    const bool has_above = centre < top_;
    const int above = has_above ? 2 * centre : centre;
    const auto upper = [&](Row which) { return has_above ? row(which, above)[2 * t] : V{}; };
    features[7] = upper(Row::of_kept);
    features[8] = upper(Row::nearby);
    features[9] = upper(Row::in_phase);
    features[10] = has_above ? mean_of(above) : V{};
    // The lowest octave stands in for those below it.
    const bool has_below = centre > lowest_octave;
    const auto lower = [&](Row which) {
      return has_below ? between(row(which, centre / 2), t, centre) : row(which, centre)[t];
    };
    features[11] = lower(Row::of_kept);
    features[12] = lower(Row::nearby);
    features[13] = lower(Row::in_phase);
    features[14] = mean_of(has_below ? centre / 2 : centre);
    features[15] = centre > 2 * lowest_octave
                       ? row(Row::of_kept, centre / 4)[(t + 2) / 4 & (size / 4 - 1)]
                       : features[11];
    features[16] = broadcast<Team>(1 / static_cast<Real>(1 + lesser(t, size - t)));
    const auto octave = static_cast<Real>(centre);
    features[20] = broadcast<Team>(octave / (octave + static_cast<Real>(recipe_.cutoff)));
    features[21] = broadcast<Team>(4 / (octave + 2));
  }

  ENTROSPEC_INLINE void take_sample(int centre, int t, V noise, V counts,
                                    BandSample<V>& sample) const {
    const V variance = row(Row::variance, centre)[t];
    sample.kept = pairs(Row::kept, centre)[t];
    sample.removed = pairs(Row::removed, centre)[t];
    sample.noise = noise * variance;
    describe(centre, t, sample.features);
    const V inverse = 1 / sample.noise;
    const V of_removed = power(sample.removed) * inverse;
    const V overlap =
        (sample.kept.re * sample.removed.re + sample.kept.im * sample.removed.im) * inverse;
    sample.features[17] = loudness(of_removed);
    sample.features[18] = overlap / (power(sample.kept) * inverse + of_removed + 1);
    sample.features[19] = loudness(8 * counts / variance);
  }

  template <class Gating>
  ENTROSPEC_STEP void gate_octave(int centre, V order, C* band, V* errors, Gating& gating) {
    const int size = 2 * centre;
    const V noise = noise_of(centre);
    const auto octave = static_cast<Real>(centre);
    const Real frequency =
        static_cast<Real>(6.283185307179586) * octave / static_cast<Real>(program_.length);
    Real magnification = local_.error_factor;
    for (int k = 0; k < program_.derivative; ++k) magnification *= frequency * frequency;
    // The errors so far move to this octave's samples.
    V* const coarser = reinterpret_cast<V*>(transformed());
    for (int t = Team::rank(); t < centre; t += Team::size) coarser[t] = errors[t];
    Team::sync();
    for (int t = Team::rank(); t < size; t += Team::size) errors[t] = between(coarser, t, centre);
    Team::sync();

    const V counts =
        noise_.count * static_cast<Real>(size) / (mean_shape_ * static_cast<Real>(program_.length));
    V shared[gate_features];
    describe(centre, 0, shared);
    const Real* const weights = Gating::is_light ? local_.light_weights : local_.weights;
    gating.start_octave(weights, shared, first_sums());
    C* const change = transformed();
    // The top octave has half of all the places, and little signal.
    const int hop = Gating::is_light && centre == top_ ? 2 : 1;
    const auto apply = [&](int t, const Gates<V>& own) ENTROSPEC_INLINE_LAMBDA {
      change[t] = scaled(pairs(Row::removed, centre)[t], own.restore) -
                  scaled(pairs(Row::kept, centre)[t], own.drop);
      errors[t] += noise * row(Row::variance, centre)[t] * own.error * magnification;
    };
    for (int t = Team::rank() * places_at_once * hop; t < size;
         t += Team::size * places_at_once * hop) {
      BandSample<V> samples[places_at_once];
      for (int p = 0; p < places_at_once; ++p)
        take_sample(centre, t + p * hop, noise, counts, samples[p]);
      Gates<V> gates[places_at_once];
      gating(weights, first_sums(), samples, gates);
      for (int p = 0; p < places_at_once; ++p) {
        apply(t + p * hop, gates[p]);
        if (hop > 1) noted_gates()[t / hop + p] = gates[p];
      }
    }
    Team::sync();
    for (int i = Team::rank(); hop > 1 && i < centre; i += Team::size) {
      const Gates<V>& left = noted_gates()[i];
      const Gates<V>& right = noted_gates()[(i + 1) & (centre - 1)];
      const int t = 2 * i + 1;
      const V most =
          most_drop<Team>(pairs(Row::kept, centre)[t], noise * row(Row::variance, centre)[t]);
      apply(t, {lesser((left.drop + right.drop) / 2, most), (left.restore + right.restore) / 2,
                (left.error + right.error) / 2});
    }
    Team::sync();
    small_forward<Team>(local_, change, size);
    const Scrambled scrambled(local_, size);
    const Real share = 1 / static_cast<Real>(size);
    for (int n = centre / 2 + 1 + Team::rank(); n < end_of(centre); n += Team::size) {
      const C part = scaled(change[scrambled(n)], window(centre, n) * share);
      band[n] = band[n] + only_where(order < static_cast<Real>(n), part);
    }
    Team::sync();
  }

  /// The low octaves see the variance blurred, but the error of a line is at the line, where counts
  /// are noisiest. With this power of the ratio, short regions are covered to 90% at the peak.
  ENTROSPEC_STEP void raise_errors_at_peaks(V* errors) const {
    int centre = lowest_octave;
    while (4 * centre <= recipe_.cutoff && 2 * centre < top_) centre *= 2;
    const V* const blurred_variance = row(Row::variance, centre);
    const Real step = static_cast<Real>(centre) / static_cast<Real>(top_);
    for (int t = Team::rank(); t < 2 * top_; t += Team::size) {
      const V around = periodic_between(blurred_variance, 2 * centre, static_cast<Real>(t) * step);
      const V ratio = greater(row(Row::variance, top_)[t] / around, broadcast<Team>(1));
      errors[t] *= Team::root(ratio);
    }
    Team::sync();
  }

  V mean_shape_{};
  const Program<Real>& program_;
  const LocalStage<Real>& local_;
  const Recipe<Real>& recipe_;
  const LocalNoise<V>& noise_;
  int top_;
  V* scratch_;
};

}  // namespace entrospec::kernels
