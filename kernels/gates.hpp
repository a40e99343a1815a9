// The fitted part of the local stage: from a few signal-to-noise ratios at one place in one band,
// to two gates and the size of the error that is left there.
#pragma once

#include "program.hpp"

namespace entrospec::kernels {

inline constexpr int gate_features = 22;
inline constexpr int first_layer = 24;
inline constexpr int second_layer = 12;
inline constexpr int gate_outputs = 3;
inline constexpr int gate_weights = (gate_features + 1) * first_layer +
                                    (first_layer + 1) * second_layer +
                                    (second_layer + 1) * gate_outputs;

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

/// `weights` has a row of biases and then a row for each input. Returns where the next layer's
/// start.
template <class Team, int Inputs, int Outputs, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_INLINE const Real* dense_layer(const Real* weights, const V* inputs, V* outputs) {
  V sums[Outputs];
  ENTROSPEC_UNROLL
  for (int k = 0; k < Outputs; ++k) sums[k] = broadcast<Team>(weights[k]);
  for (int i = 0; i < Inputs; ++i) {
    weights += Outputs;
    const V input = inputs[i];
    ENTROSPEC_UNROLL
    for (int k = 0; k < Outputs; ++k) sums[k] += input * weights[k];
  }
  ENTROSPEC_UNROLL
  for (int k = 0; k < Outputs; ++k)
    outputs[k] = Outputs == gate_outputs ? sums[k] : greater(sums[k], V{});
  return weights + Outputs;
}

/// scripts/local_stage/network.py is its twin, and makes the weights.
template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
struct FittedGates {
  ENTROSPEC_STEP Gates<V> operator()(const Real* weights, const BandSample<V>& sample) const {
    V first[first_layer];
    V second[second_layer];
    V last[gate_outputs];
    weights = dense_layer<Team, gate_features, first_layer>(weights, sample.features, first);
    weights = dense_layer<Team, first_layer, second_layer>(weights, first, second);
    dense_layer<Team, second_layer, gate_outputs>(weights, second, last);
    const auto gate = [](V x) {
      return unit_ramp<Team>(Real{0.5} + Real{0.6} * x / (1 + magnitude(x)));
    };
    // A band far above its noise can never be turned down.
    const V most =
        lesser(20 * sample.noise / (sample.noise + power(sample.kept)), broadcast<Team>(1));
    // exp(x), near enough, and never below 0.
    const V bounded = lesser(greater(last[2], broadcast<Team>(-7)), broadcast<Team>(8));
    V error = 1 + bounded * Real{0.125};
    for (int squaring = 0; squaring < 3; ++squaring) error *= error;
    return {gate(last[0]) * most, gate(last[1]), error};
  }
};

}  // namespace entrospec::kernels
