// The local stage: its network against plain matrices, and its octaves against what they must sum
// to.
#include <gtest/gtest.h>

#include "local/octaves.hpp"
#include "noise/noise_tables.hpp"
#include "oracle.hpp"
#include "simd/teams.hpp"

namespace entrospec {
namespace {

using OneSpectrum = simd::Alone<double>;
using Sample = kernels::BandSample<double>;

/// Takes a row of biases, and then a row for each input, from the front of `weights`.
oracle::Values dense_layer(std::span<const double>& weights, const oracle::Values& input,
                           std::size_t units, bool rectifies) {
  oracle::Values output(weights.begin(), weights.begin() + static_cast<long>(units));
  for (std::size_t k = 0; k < units; ++k) {
    for (std::size_t i = 0; i < input.size(); ++i)
      output[k] += input[i] * weights[(i + 1) * units + k];
    if (rectifies) output[k] = std::max(output[k], 0.0);
  }
  weights = weights.subspan((input.size() + 1) * units);
  return output;
}

template <class Network>
void expect_three_dense_layers() {
  const oracle::Values weights =
      Network::is_light
          ? oracle::Values(kernels::light_weights.begin(), kernels::light_weights.end())
          : oracle::gaussian_noise(Network::weight_count, 1);
  const oracle::Values shared = oracle::gaussian_noise(kernels::gate_features, 2);
  Sample samples[kernels::places_at_once] = {};
  for (int p = 0; p < kernels::places_at_once; ++p) {
    const oracle::Values own = oracle::gaussian_noise(kernels::gate_features, 3 + p);
    for (int i = 0; i < kernels::gate_features; ++i)
      samples[p].features[i] = kernels::is_of_octave(i) ? shared[i] : own[i];
  }
  oracle::Values starts(Network::first_layer);
  kernels::FittedGates<OneSpectrum, Network>::start_octave(weights.data(), shared.data(),
                                                           starts.data());
  kernels::Unit<double> last[kernels::gate_outputs];
  if constexpr (!Network::is_light)
    kernels::run_network<OneSpectrum, Network>(weights.data(), starts.data(), samples, last);
  for (int p = 0; p < kernels::places_at_once; ++p) {
    double of_light[kernels::gate_outputs] = {};
    if (Network::is_light)
      kernels::run_light_network<OneSpectrum>(starts.data(), samples[p].features, of_light);
    std::span<const double> rest = weights;
    oracle::Values values(std::begin(samples[p].features), std::end(samples[p].features));
    values = dense_layer(rest, values, Network::first_layer, true);
    values = dense_layer(rest, values, Network::second_layer, true);
    values = dense_layer(rest, values, kernels::gate_outputs, false);
    for (int k = 0; k < kernels::gate_outputs; ++k)
      EXPECT_NEAR(Network::is_light ? of_light[k] : last[k].at[p], values[k], 1e-10);
  }
}

TEST(TheLocalStage, HasNetworksOfThreeDenseLayers) {
  expect_three_dense_layers<kernels::FullNetwork>();
  expect_three_dense_layers<kernels::LightNetwork>();
}

struct SameGatesEverywhere {
  static constexpr bool is_light = false;
  static constexpr int places = kernels::places_at_once;
  kernels::Gates<double> all;

  static void start_octave(const double* /*weights*/, const double* /*features*/,
                           double* /*starts*/) {}
  void operator()(const double* /*weights*/, const double* /*starts*/, const Sample* /*samples*/,
                  kernels::Gates<double>* gates) const {
    std::fill_n(gates, kernels::places_at_once, all);
  }
};

TEST(TheLocalStage, WithEvenGatesMixesWhatWasKeptAndWhatWasRemoved) {
  constexpr int points = 300;
  constexpr int order = 3;
  const Tables<double> tables = make_tables<double>(points, {});
  const NoiseTables<double> noise = make_noise_tables({}, tables);
  kernels::Program<double> program = tables.host_program();
  program.noise = noise.law(noise.values.data());
  const auto& recipe =
      *std::ranges::find_if(tables.recipes, [](const auto& own) { return own.cutoff > 40; });
  const oracle::Values values = oracle::gaussian_noise(4 * program.bins, 1);
  std::vector<kernels::Complex<double>> data;
  std::vector<kernels::Complex<double>> kept;
  for (int n = 0; n < program.bins; ++n) {
    data.push_back({values[4 * n], values[4 * n + 1]});
    kept.push_back(kernels::only_where(
        n < recipe.horizon, kernels::Complex<double>{values[4 * n + 2], values[4 * n + 3]}));
  }
  const oracle::Values shape(points, 1);
  const kernels::LocalNoise<double> local{shape.data(), 1, 1, 0};
  oracle::Values scratch(kernels::local_scratch_size(2 * recipe.top_octave));
  SameGatesEverywhere gating{{.drop = 0.25, .restore = 0.6, .error = 1}};
  auto band = kept;
  kernels::Octaves<OneSpectrum> octaves(program, recipe, local, scratch.data());
  octaves.measure(data.data(), {}, band.data());
  octaves.gate(order, band.data(), gating);
  for (int n = 1; n <= recipe.top_octave; ++n) {
    const auto mixed = scaled(kept[n], 0.75) + scaled(data[n] - kept[n], 0.6);
    EXPECT_LT(power(band[n] - (n <= order ? kept[n] : mixed)), 1e-24) << n;
  }
}

}  // namespace
}  // namespace entrospec
