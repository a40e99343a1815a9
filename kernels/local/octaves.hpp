// The local stage. One cutoff for a whole spectrum leaves noise in its flat parts and shaves its
// sharp ones. So the Fourier stage's output, and what it removed, are split into octaves, and at
// each place in each octave one gate turns the first down and another gives the second back.
//
// The octave around index c holds the indices from c / 2 to 2 c, and is sampled at 2 c places.
#pragma once

#include "core/prepare.hpp"
#include "fourier/ends.hpp"
#include "fourier/small_fourier.hpp"
#include "local/gates.hpp"

namespace entrospec::kernels {

static_assert(first_place % places_at_once == 0);

/// What is noted of each octave: its noise, its mean loudness, and its first layer's sums.
inline constexpr int octave_notes = 2 + FullNetwork::first_layer;
inline constexpr int local_rows = 9;

/// The Values that `Octaves` needs, if the top octave has so many samples.
ENTROSPEC_INLINE int local_scratch_size(int samples) {
  return samples > 0 ? 2 * local_rows * samples + octave_notes * floor_log2(samples / 2) : 0;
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
  /// The variance's shape at each point, or null where it is 1 at all; and the share of its sum
  /// that `level` stands for.
  const V* shape;
  V attenuated_share;
  V level;
  /// The size of one count over the shape; 0 where the noise does not follow the level.
  V count;
};

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
class Octaves {
  using C = Complex<V>;
  using Span = OctaveSpan<Team>;

 public:
  ENTROSPEC_STEP Octaves(const Program<Real>& program, const Recipe<Real>& recipe,
                         const LocalNoise<V>& noise, V* scratch)
      : program_(program),
        local_(program.local),
        noise_(noise),
        cutoff_(recipe.cutoff),
        horizon_(recipe.horizon),
        reach_(recipe.reach),
        top_(2 * recipe.top_octave),
        scratch_(scratch) {}

  /// Splits the Fourier stage's `band`, and what it removed from `r`, into octaves.
  ENTROSPEC_STEP void measure(const C* r, const PerEnd<V>& ends, C* band) {
    for (int n = horizon_ + Team::rank(); n < reach_; n += Team::size) band[n] = {V{}, V{}};
    for (int k = Team::rank(); k <= floor_log2(top_ / first_place); k += Team::size)
      noise_of(first_place << k) = noise_.level * program_.noise.octave_noise[k];
    Team::sync();
    noise_.shape != nullptr ? spread_variance() : spread_even_variance();
    for_each_span<Team>(2 * top_, [&](Span span) {
      sample(span, r, ends, band);
      weigh_against_noise(span);
    });
  }

  /// Changes `band` above `order`.
  template <class Gating>
  ENTROSPEC_STEP void gate(V order, C* band, Gating& gating) {
    const Real* const weights = Gating::is_light ? local_.light_weights : local_.weights;
    for (int size = first_place; size <= top_; size *= 2) {
      V features[gate_features];
      describe_octave(size, features);
      gating.start_octave(weights, features, first_sums(size));
    }
    gate_places(weights, gating);
    if (Gating::is_light) gate_places_between();
    for_each_span<Team>(2 * top_, [&](Span span) {
      OctaveTransforms<Team, 1>{local_.phases, local_.max_samples, span, pairs(Row::change)}
          .to_coefficients();
    });
    add_changes(order, band);
  }

  /// After `gate`: the error's variance at the top octave's places.
  ENTROSPEC_STEP void find_errors(V* errors) const {
    V* const so_far = row(Row::error);
    const V lowest = noise_.level * (local_.lowest_error / program_.noise.inverse_colour[1]);
    for (int size = first_place; size <= top_; size *= 2) {
      const Real frequency = static_cast<Real>(3.141592653589793) * static_cast<Real>(size) /
                             static_cast<Real>(program_.length);
      Real magnification = local_.error_factor;
      for (int k = 0; k < program_.derivative; ++k) magnification *= frequency * frequency;
      for (int place = size + Team::rank(); place < 2 * size; place += Team::size) {
        const V coarser = size > first_place ? from_below(so_far, place, size) : lowest;
        so_far[place] = coarser + noise_at(place, size) * so_far[place] * magnification;
      }
      Team::sync();
    }
    for (int t = Team::rank(); t < top_; t += Team::size) errors[t] = so_far[top_ + t];
    if (program_.noise.follows_level && program_.derivative == 0) raise_errors_at_peaks(errors);
    Team::sync();
  }

 private:
  /// Each has the places of every octave. The first three are of pairs.
  enum class Row : std::uint8_t {
    kept = 0,
    removed = 2,
    /// The data's octave below, at this one's places.
    lower = 4,
    variance = 6,
    of_data = 7,
    nearby = 8,
    // A place that is done with those holds these. The first pair is the loudness of what was kept,
    // and how far the data are in phase with the octave below.
    likeness = lower,
    change = removed,
    gates = kept,
    error = of_data
  };
  /// Rows overlap by places that do not exist, which keeps them off each other's cache sets.
  ENTROSPEC_INLINE int pitch() const { return 2 * top_ - 2; }
  ENTROSPEC_INLINE V* row(Row which) const {
    return scratch_ + static_cast<int>(which) * pitch() + (which < Row::variance ? 0 : 2);
  }
  ENTROSPEC_INLINE C* pairs(Row which) const { return reinterpret_cast<C*>(row(which)); }

  ENTROSPEC_INLINE V* notes(int size) const {
    return scratch_ + (2 * local_rows * top_ + octave_notes * (floor_log2(size) - 2));
  }
  ENTROSPEC_INLINE V& noise_of(int size) const { return notes(size)[0]; }
  ENTROSPEC_INLINE V& mean_of(int size) const { return notes(size)[1]; }
  ENTROSPEC_INLINE V* first_sums(int size) const { return notes(size) + 2; }
  ENTROSPEC_INLINE V noise_at(int place, int size) const {
    return noise_of(size) * row(Row::variance)[place];
  }

  /// log2(1 + x) / 4, near enough.
  ENTROSPEC_INLINE static V loudness(V x) { return Team::rough_log2(1 + x) * Real{0.25}; }
  /// A place that may have left its octave comes round again.
  ENTROSPEC_INLINE static int wrapped(int place, int size) { return (place & (size - 1)) | size; }
  ENTROSPEC_INLINE static V blurred(const V* x, int place, int size) {
    return (x[wrapped(place - 1, size)] + x[wrapped(place + 1, size)]) * Real{0.25} +
           x[place] * Real{0.5};
  }
  ENTROSPEC_INLINE static V from_below(const V* x, int place, int size) {
    return (x[place >> 1] + x[wrapped((place + 1) >> 1, size >> 1)]) * Real{0.5};
  }

  /// The variance at each place, over its mean.
  ENTROSPEC_STEP void spread_variance() {
    V* const blocks = row(Row::nearby);
    const int bits = floor_log2(2 * top_);
    const auto edge = [&](int halves) {
      return static_cast<int>(static_cast<long long>(greater(halves, 0)) * program_.length >> bits);
    };
    const auto sum_between = [&](int first, int end) {
      V sum{};
      if (program_.to_grid.row_starts == nullptr) {
        for (int j = first; j < end; ++j) sum += noise_.shape[j];
        return sum;
      }
      for (int j = first; j < end; ++j) sum += resampled<Team>(program_.to_grid, noise_.shape, j);
      return sum;
    };
    V total{};
    for (int t = Team::rank(); t < top_; t += Team::size) {
      const int first = edge(2 * t - 1);
      const int end = greater(edge(2 * t + 1), first + 1);
      total += blocks[top_ + t] =
          greater(sum_between(first, end), V{}) / static_cast<Real>(end - first);
    }
    Team::sync();
    mean_shape_ = Team::sum(total) / static_cast<Real>(top_) + smallest_normal<Real>;
    const V inverse = 1 / (mean_shape_ * noise_.attenuated_share);
    V* const half_blurred = row(Row::of_data);
    V* const variance = row(Row::variance);
    for (int place = top_ + Team::rank(); place < 2 * top_; place += Team::size)
      half_blurred[place] = blurred(blocks, place, top_);
    Team::sync();
    for (int place = top_ + Team::rank(); place < 2 * top_; place += Team::size)
      variance[place] = blurred(half_blurred, place, top_) * inverse + Real{least_local_noise};
    Team::sync();
    for (int size = top_ / 2; size >= first_place; size /= 2) {
      for (int place = size + Team::rank(); place < 2 * size; place += Team::size)
        variance[place] = blurred(variance, 2 * place, 2 * size);
      Team::sync();
    }
  }

  /// What `spread_variance` gives for a shape of 1, to the last bit.
  ENTROSPEC_STEP void spread_even_variance() {
    mean_shape_ = broadcast<Team>(1);
    for (int place = first_place + Team::rank(); place < 2 * top_; place += Team::size)
      row(Row::variance)[place] = mean_shape_ + Real{least_local_noise};
    Team::sync();
  }

  ENTROSPEC_STEP void sample(Span span, const C* r, const PerEnd<V>& ends, const C* band) const {
    for (int i = span.first + Team::rank(); i < span.end; i += Team::size) {
      const OctaveIndex<Real> index = local_.indices[i];
      const C kept = band[index.n];
      const C data = minus_ends(r[index.n], ends, program_.end_basis[index.n]);
      pairs(Row::kept)[index.place] = scaled(kept, index.window);
      pairs(Row::removed)[index.place] = scaled(data - kept, index.window);
      pairs(Row::lower)[index.place] = scaled(data, index.lower_window);
    }
    Team::sync();
    OctaveTransforms<Team, 3>{local_.phases, local_.max_samples, span, pairs(Row::kept), pitch()}
        .to_samples();
  }

  ENTROSPEC_STEP void weigh_against_noise(Span span) const {
    V* const ratios = row(Row::of_data);
    for (int place = span.first + Team::rank(); place < span.end; place += Team::size) {
      const V inverse = 1 / noise_at(place, span.size_at(place));
      const C kept = pairs(Row::kept)[place];
      const C lower = pairs(Row::lower)[place];
      const C data = kept + pairs(Row::removed)[place];
      const V ratio = ratios[place] = power(data) * inverse;
      // At a line the octaves are in phase, and in noise they are not.
      const V agreement = (data.re * lower.re + data.im * lower.im) * inverse;
      pairs(Row::likeness)[place] = {
          loudness(power(kept) * inverse),
          agreement * Team::rough_inverse_root((ratio + 1) * (power(lower) * inverse + 1))};
    }
    Team::sync();
    for (int place = span.first + Team::rank(); place < span.end; place += Team::size)
      row(Row::nearby)[place] = loudness(blurred(ratios, place, span.size_at(place)));
    Team::sync();
    for (int size = span.first; size < span.end; size *= 2) {
      V total{};
      ENTROSPEC_ROLLED
      for (int place = size + Team::rank(); place < 2 * size; place += Team::size)
        total += ratios[place] = loudness(ratios[place]);
      publish<Team>(mean_of(size), Team::sum(total) / static_cast<Real>(size));
    }
  }

  /// The features that `is_of_octave` names. The lowest octave stands in for those below it.
  ENTROSPEC_INLINE void describe_octave(int size, V* features) const {
    const Real centre = static_cast<Real>(size) / 2;
    features[6] = mean_of(size);
    features[10] = size < top_ ? mean_of(2 * size) : V{};
    features[14] = mean_of(greater(size / 2, first_place));
    features[20] = broadcast<Team>(centre / (centre + static_cast<Real>(cutoff_)));
    features[21] = broadcast<Team>(4 / (centre + 2));
  }

  ENTROSPEC_INLINE void describe_place(int place, int size, V* features) const {
    const V* const nearby = row(Row::nearby);
    const C* const likeness = pairs(Row::likeness);
    const auto beside = [&](int distance) { return nearby[wrapped(place + distance, size)]; };
    const auto describe = [&](int first, const C& its_likeness, V its_nearby) {
      features[first] = its_likeness.re;
      features[first + 1] = its_nearby;
      features[first + 2] = its_likeness.im;
    };
    features[0] = likeness[place].re;
    features[1] = row(Row::of_data)[place];
    features[2] = nearby[place];
    features[3] = (beside(-2) + beside(2)) * Real{0.5};
    features[4] = (beside(-8) + beside(-5) + beside(5) + beside(8)) * Real{0.25};
    features[5] = likeness[place].im;
    size < top_ ? describe(7, likeness[2 * place], nearby[2 * place]) : describe(7, C{}, V{});
    const bool has_below = size > first_place;
    const int left = has_below ? place >> 1 : place;
    const int right = has_below ? wrapped((place + 1) >> 1, size >> 1) : place;
    describe(11, scaled(likeness[left] + likeness[right], Real{0.5}),
             (nearby[left] + nearby[right]) * Real{0.5});
    features[15] =
        size > 2 * first_place ? likeness[wrapped((place + 2) >> 2, size >> 2)].re : features[11];
    const int from_end = lesser(place - size, 2 * size - place);
    features[16] = broadcast<Team>(1 / static_cast<Real>(1 + from_end));
  }

  /// `count` is the size of one count, for each place of an octave.
  ENTROSPEC_INLINE void take_sample(int place, int size, V count, BandSample<V>& sample) const {
    sample.kept = pairs(Row::kept)[place];
    sample.removed = pairs(Row::removed)[place];
    sample.noise = noise_at(place, size);
    describe_octave(size, sample.features);
    describe_place(place, size, sample.features);
    const V inverse = 1 / sample.noise;
    const V of_removed = power(sample.removed) * inverse;
    const V overlap =
        (sample.kept.re * sample.removed.re + sample.kept.im * sample.removed.im) * inverse;
    sample.features[17] = loudness(of_removed);
    sample.features[18] = overlap / (power(sample.kept) * inverse + of_removed + 1);
    sample.features[19] =
        program_.noise.follows_level
            ? loudness(count * static_cast<Real>(8 * size) / row(Row::variance)[place])
            : V{};
  }

  ENTROSPEC_INLINE void apply(int place, const Gates<V>& gates) const {
    pairs(Row::change)[place] = scaled(pairs(Row::removed)[place], gates.restore) -
                                scaled(pairs(Row::kept)[place], gates.drop);
    row(Row::error)[place] = gates.error;
  }

  /// The top octave has half of all the places, and little signal. So the light network takes only
  /// every second place of it.
  template <class Gating>
  ENTROSPEC_STEP void gate_places(const Real* weights, Gating& gating) const {
    const V count = noise_.count / (mean_shape_ * static_cast<Real>(program_.length));
    const int turns = Gating::is_light ? top_ + top_ / 2 : 2 * top_;
    ENTROSPEC_ROLLED
    for (int turn = first_place + Team::rank() * Gating::places; turn < turns;
         turn += Team::size * Gating::places) {
      const bool hops = Gating::is_light && turn >= top_;
      const int hop = hops ? 2 : 1;
      const int first = hops ? 2 * turn - top_ : turn;
      const int size = octave_size_at(first);
      BandSample<V> samples[Gating::places];
      for (int p = 0; p < Gating::places; ++p)
        take_sample(first + p * hop, size, count, samples[p]);
      Gates<V> gates[Gating::places];
      gating(weights, first_sums(size), samples, gates);
      for (int p = 0; p < Gating::places; ++p) {
        apply(first + p * hop, gates[p]);
        if (hops) pairs(Row::gates)[first + p * hop] = {gates[p].drop, gates[p].restore};
      }
    }
    Team::sync();
  }

  ENTROSPEC_STEP void gate_places_between() const {
    const C* const gates = pairs(Row::gates);
    const V* const errors = row(Row::error);
    for (int place = top_ + 1 + 2 * Team::rank(); place < 2 * top_; place += 2 * Team::size) {
      const int next = wrapped(place + 1, top_);
      const C mean = scaled(gates[place - 1] + gates[next], Real{0.5});
      const V most = most_drop<Team>(pairs(Row::kept)[place], noise_at(place, top_));
      apply(place, {lesser(mean.re, most), mean.im, (errors[place - 1] + errors[next]) / 2});
    }
    Team::sync();
  }

  /// Each index is in two octaves, or at the top in one.
  ENTROSPEC_STEP void add_changes(V order, C* band) const {
    for (int n = lowest_octave + Team::rank(); n < lesser(top_, reach_); n += Team::size) {
      const auto part = [&](int size) {
        const OctaveIndex<Real> index = local_.indices[size + n];
        return scaled(pairs(Row::change)[index.place], index.window / static_cast<Real>(size));
      };
      const int size = 2 * octave_size_at(n);
      const C change = size < top_ ? part(size) + part(2 * size) : part(size);
      band[n] = band[n] + only_where(order < static_cast<Real>(n), change);
    }
    Team::sync();
  }

  /// The low octaves see the variance blurred, but the error of a line is at the line, where counts
  /// are noisiest. With this power of the ratio, short regions are covered to 90% at the peak.
  ENTROSPEC_STEP void raise_errors_at_peaks(V* errors) const {
    int size = first_place;
    while (2 * size <= cutoff_ && 2 * size < top_) size *= 2;
    const V* const variance = row(Row::variance);
    const Real step = static_cast<Real>(size) / static_cast<Real>(top_);
    for (int t = Team::rank(); t < top_; t += Team::size) {
      const V around = periodic_between(variance + size, size, static_cast<Real>(t) * step);
      errors[t] *= Team::root(greater(variance[top_ + t] / around, broadcast<Team>(1)));
    }
  }

  V mean_shape_{};
  const Program<Real>& program_;
  const LocalStage<Real>& local_;
  const LocalNoise<V>& noise_;
  int cutoff_, horizon_, reach_;
  /// The size of the top octave.
  int top_;
  V* scratch_;
};

}  // namespace entrospec::kernels
