// The fitted part of the local stage: from a few signal-to-noise ratios at one place in one band,
// to two gates and the size of the error that is left there.
#pragma once

#include <utility>

#include "core/program.hpp"
#include "local/light_weights.hpp"

namespace entrospec::kernels {

inline constexpr int gate_features = 22;
inline constexpr int gate_outputs = 3;

template <int First, int Second, bool IsLight>
struct GateNetwork {
  static constexpr int first_layer = First, second_layer = Second;
  static constexpr int weight_count =
      (gate_features + 1) * First + (First + 1) * Second + (Second + 1) * gate_outputs;
  static constexpr bool is_light = IsLight;
};
using FullNetwork = GateNetwork<24, 12, false>;
/// For the typical spectra of a large batch. It was fitted to do as the full one does, with most
/// of its weights at 0.
using LightNetwork = GateNetwork<16, 8, true>;

/// These features are the same at every place of an octave, so they are weighed once for all.
ENTROSPEC_INLINE constexpr bool is_of_octave(int feature) {
  return feature == 6 || feature == 10 || feature == 14 || feature >= 20;
}

/// One place in one band.
template <class V>
struct BandSample {
  V features[gate_features];
  /// The Fourier stage's output, and what it removed, and the variance of the noise in their sum.
  Complex<V> kept, removed;
  V noise;
};

template <class V>
struct Gates {
  /// The share of what was kept that goes, and of what was removed that comes back.
  V drop, restore;
  /// The variance of the error, over that of the noise.
  V error;
};

/// A band far above its noise can never be turned down.
template <class Team, class V = ValueOf<Team>>
ENTROSPEC_INLINE V most_drop(const Complex<V>& kept, V noise) {
  return lesser(20 * noise / (noise + power(kept)), broadcast<Team>(1));
}

#ifdef __CUDACC__
inline constexpr int places_at_once = 1;
template <class V>
inline constexpr int sums_at_once = FullNetwork::first_layer;
#else
/// These places share the load of each weight.
inline constexpr int places_at_once = 4;
/// The running sums fill three quarters of the registers, of which AVX-512 has twice as many.
template <class V>
inline constexpr int sums_at_once = sizeof(V) == 64 ? 6 : 3;
#endif

/// Left alone, GCC loads a value again for each product that it is in.
template <class V>
ENTROSPEC_INLINE V in_register(V value) {
#if defined(__x86_64__) && !defined(__CUDACC__)
  asm("" : "+v"(value));
#endif
  return value;
}

/// One unit's value at each of those places.
template <class V>
struct Unit {
  V at[places_at_once];
};

/// Adds `Inputs` rows of weights to `Outputs` sums. `start(k, place)`
/// gives what each sum begins as, and `input(i, place)` each input. All but the last layer's are
/// rectified.
template <int Inputs, int Outputs, bool IsFirst = false, class V, class Real, class Start,
          class Input>
ENTROSPEC_INLINE void add_weighted(const Real* weights, Start start, Input input, Unit<V>* out) {
  constexpr int width = Outputs < sums_at_once<V> ? Outputs : sums_at_once<V>;
  static_assert(Outputs % width == 0);
  ENTROSPEC_UNROLL_ON_CARD
  for (int first = 0; first < Outputs; first += width) {
    V sums[width * places_at_once];
    const auto for_each_sum = [&](auto act) ENTROSPEC_INLINE_LAMBDA {
      ENTROSPEC_UNROLL
      for (int n = 0; n < width * places_at_once; ++n) act(sums[n], first + n % width, n / width);
    };
    for_each_sum([&](V& sum, int k, int place) ENTROSPEC_INLINE_LAMBDA { sum = start(k, place); });
    ENTROSPEC_UNROLL_ON_CARD
    for (int i = 0; i < Inputs; ++i) {
      if (IsFirst && is_of_octave(i)) continue;
      const Real* const row = weights + first + i * Outputs;
      ENTROSPEC_UNROLL
      for (int place = 0; place < places_at_once; ++place) {
        const V value = in_register(input(i, place));
        ENTROSPEC_UNROLL
        for (int k = 0; k < width; ++k) sums[place * width + k] += value * row[k];
      }
    }
    for_each_sum([&](V& sum, int k, int place) ENTROSPEC_INLINE_LAMBDA {
      out[k].at[place] = Outputs == gate_outputs ? sum : greater(sum, V{});
    });
  }
}

/// Each layer's weights are a row of biases, and then a row for each input. `starts` has the first
/// layer's biases, with the octave's features.
template <class Team, class Network, class Real, class V = ValueOf<Team>>
ENTROSPEC_INLINE void run_network(const Real* weights, const V* starts,
                                  const BandSample<V>* samples, Unit<V>* last) {
  constexpr int first_layer = Network::first_layer;
  constexpr int second_layer = Network::second_layer;
  const Real* const middle = weights + (gate_features + 1) * first_layer;
  const Real* const end = middle + (first_layer + 1) * second_layer;
  const auto biases = [](const Real* row) {
    return [row](int k, int /*place*/) { return broadcast<Team>(row[k]); };
  };
  const auto values_of = [](const Unit<V>* units) {
    return [units](int k, int place) { return units[k].at[place]; };
  };
  Unit<V> first[first_layer];
  Unit<V> second[second_layer];
  add_weighted<gate_features, first_layer, true>(
      weights + first_layer, [&](int k, int) { return starts[k]; },
      [&](int i, int place) { return samples[place].features[i]; }, first);
  add_weighted<first_layer, second_layer>(middle + second_layer, biases(middle), values_of(first),
                                          second);
  add_weighted<second_layer, gate_outputs>(end + gate_outputs, biases(end), values_of(second),
                                           last);
}

/// Calls `use(std::integral_constant<int, i>)` for each i below `Count`.
template <int Count, class Use>
ENTROSPEC_INLINE void for_each_constant(Use use) {
  if constexpr (Count > 0) {
    for_each_constant<Count - 1>(use);
    use(std::integral_constant<int, Count - 1>{});
  }
}

/// `add_weighted` for one place of the light network, from the biases at `Start` of its weights.
/// Those are in the code, so one that is 0 costs nothing, and nor does a feature that none reads.
template <class Team, int Start, int Inputs, int Outputs, class V = ValueOf<Team>>
ENTROSPEC_INLINE void run_light_layer(const V* starts, const V* in, V* out) {
  for_each_constant<Outputs>([&](auto k) ENTROSPEC_INLINE_LAMBDA {
    constexpr int unit = decltype(k)::value;
    constexpr float bias = light_weights[Start + unit];
    V sum = Start == 0 ? starts[unit] : broadcast<Team>(bias);
    for_each_constant<Inputs>([&](auto i) ENTROSPEC_INLINE_LAMBDA {
      constexpr int input = decltype(i)::value;
      constexpr float weight = light_weights[Start + (input + 1) * Outputs + unit];
      if (weight != 0 && (Start > 0 || !is_of_octave(input)))
        sum += in[input] * RealOf<Team>{weight};
    });
    out[unit] = Outputs == gate_outputs ? sum : greater(sum, V{});
  });
}

template <class Team, class V = ValueOf<Team>>
ENTROSPEC_INLINE void run_light_network(const V* starts, const V* features, V* last) {
  constexpr int first_layer = LightNetwork::first_layer;
  constexpr int second_layer = LightNetwork::second_layer;
  constexpr int middle = (gate_features + 1) * first_layer;
  constexpr int end = middle + (first_layer + 1) * second_layer;
  V first[first_layer];
  V second[second_layer];
  run_light_layer<Team, 0, gate_features, first_layer>(starts, features, first);
  run_light_layer<Team, middle, first_layer, second_layer>(starts, first, second);
  run_light_layer<Team, end, second_layer, gate_outputs>(starts, second, last);
}

/// scripts/local_stage/network.py is its twin, and makes the weights.
template <class Team, class Network = FullNetwork, class V = ValueOf<Team>,
          class Real = RealOf<Team>>
struct FittedGates {
  static constexpr bool is_light = Network::is_light;
  static constexpr int places = is_light ? 1 : places_at_once;

  /// `features` are those of any place in the octave.
  ENTROSPEC_STEP static void start_octave(const Real* weights, const V* features, V* starts) {
    for (int k = Team::rank(); k < Network::first_layer; k += Team::size) {
      V sum = broadcast<Team>(weights[k]);
      ENTROSPEC_UNROLL
      for (int i = 0; i < gate_features; ++i) {
        if (is_of_octave(i)) sum += features[i] * weights[(i + 1) * Network::first_layer + k];
      }
      starts[k] = sum;
    }
    Team::sync();
  }

  /// Takes `places` samples.
  template <class Weight>
  ENTROSPEC_INLINE void operator()(const Weight* weights, const V* starts,
                                   const BandSample<V>* samples, Gates<V>* gates) const {
    if constexpr (is_light) {
      V last[gate_outputs];
      run_light_network<Team>(starts, samples->features, last);
      *gates = gates_of(*samples, last[0], last[1], last[2]);
    } else {
      Unit<V> last[gate_outputs];
      run_network<Team, Network>(weights, starts, samples, last);
      for (int p = 0; p < places; ++p)
        gates[p] = gates_of(samples[p], last[0].at[p], last[1].at[p], last[2].at[p]);
    }
  }

 private:
  ENTROSPEC_INLINE static Gates<V> gates_of(const BandSample<V>& sample, V drop, V restore,
                                            V log_error) {
    const auto gate = [](V x) {
      constexpr double swing = 0.6;  // Above a half, so that a gate can close.
      return unit_ramp<Team>(Real{0.5} + Real{swing} * x / (1 + magnitude(x)));
    };
    // exp(x), near enough, and never below 0.
    const V bounded = lesser(greater(log_error, broadcast<Team>(-7)), broadcast<Team>(8));
    V error = 1 + bounded * (Real{1} / 8);
    for (int squaring = 0; squaring < 3; ++squaring) error *= error;
    return {gate(drop) * most_drop<Team>(sample.kept, sample.noise), gate(restore), error};
  }
};

}  // namespace entrospec::kernels
