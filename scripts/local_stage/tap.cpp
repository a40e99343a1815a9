// Shows the fitting scripts what the local stage sees, by running the filter's own kernels with
// gates that note their inputs and change nothing.
#include <algorithm>
#include <vector>

#include "base/aligned_buffer.hpp"
#include "noise/fit.hpp"
#include "simd/pack_filter.hpp"

namespace entrospec {
namespace {

using Team = simd::Lanes<double, 16>;
using V = Team::Value;

/// For each sample: its features, what was kept and removed, and its noise.
constexpr int tap_columns = kernels::gate_features + 5;

struct NotingGates {
  static constexpr bool is_light = false;
  static constexpr int places = 1;
  std::vector<float> samples{};

  static void start_octave(const double* /*weights*/, const V* /*features*/, V* /*starts*/) {}

  void operator()(const double* /*weights*/, const V* /*starts*/,
                  const kernels::BandSample<V>* given, kernels::Gates<V>* gates) {
    const kernels::BandSample<V>& sample = *given;
    for (const V& feature : sample.features) samples.push_back(static_cast<float>(feature[0]));
    for (const V& value :
         {sample.kept.re, sample.kept.im, sample.removed.re, sample.removed.im, sample.noise}) {
      samples.push_back(static_cast<float>(value[0]));
    }
    *gates = {V{}, V{}, V{}};
  }
};

/// Returns the number of floats in `samples`; 0 where the spectrum is of no use for the fit.
int tap_one(const simd::LaneContext<double>& context, simd::Spectrum<double> spectrum,
            float* samples, double* facts) {
  simd::PackFilter<Team, NotingGates> pack(context, &spectrum, 1);
  kernels::run_stages(pack);
  const auto& state = pack.state();
  facts[0] = state.scaling.half_range[0];
  facts[1] = state.filtered.order[0];
  facts[2] = pack.recipe().reach;
  if (state.removed_share[0] < 1) return 0;
  std::ranges::copy(pack.gating.samples, samples);
  return static_cast<int>(pack.gating.samples.size()) / tap_columns;
}

struct Setting {
  Setting(const double* noisy, int spectra, int points, int derivative)
      : options{.derivative = derivative},
        tables(make_tables<double>(points, options)),
        fourier(tables.constants),
        noise(make_noise_tables(
            fit_noise(options, tables, std::vector(noisy, noisy + spectra * points)).model,
            tables)),
        context{tables.host_program(), &fourier.plan(), nullptr, nullptr} {
    context.program.noise = noise.law(noise.values.data());
    context.workspace =
        workspace.reserve<std::byte>(simd::PackFilter<Team>(context, nullptr, 0).workspace_bytes());
  }

  Options options;
  Tables<double> tables;
  simd::FourierTables<double> fourier;
  NoiseTables<double> noise;
  simd::LaneContext<double> context;
  AlignedBuffer workspace;
};

}  // namespace
}  // namespace entrospec

/// `pilot` gets the Fourier stage's output. Each spectrum has `room` floats of `samples`, and four
/// `facts`: its scale, its exact order, the end of its octaves, and its number of samples.
extern "C" void tap_local_stage(const double* noisy, int spectra, int points, int derivative,
                                double* pilot, float* samples, int room, double* facts) {
  using namespace entrospec;
  Setting setting(noisy, spectra, points, derivative);
  setting.context.program.caution = 1e30;  // The guard comes after the stage.
  for (std::ptrdiff_t i = 0; i < spectra; ++i) {
    Outcome outcome;
    facts[4 * i + 3] =
        tap_one(setting.context, {noisy + i * points, pilot + i * points, &outcome, {}},
                samples + i * room, facts + 4 * i);
  }
}

/// The whole filter, once without each candidate of the longest recipes, and last with all of them.
/// Returns their number, and five numbers in `described` for each.
extern "C" int filter_without_each(const double* noisy, int spectra, int points, double* results,
                                   double* described) {
  using namespace entrospec;
  Setting setting(noisy, spectra, points, 0);
  auto& candidates = setting.tables.candidates;
  const int count = setting.tables.constants.max_candidates;
  const auto all = candidates;
  for (int left_out = 0; left_out <= count; ++left_out) {
    std::ranges::copy(all, candidates.begin());
    for (const auto& recipe : setting.tables.recipes) {
      if (recipe.candidate_count < count || left_out == count) continue;
      auto& candidate = candidates[recipe.first_candidate + left_out];
      candidate.white_penalty = HUGE_VAL;
      if (recipe.cutoff > 100) continue;
      const bool linear = candidate.family == kernels::Family::linear;
      const std::array<double, 5> facts{
          static_cast<double>(candidate.family), 1.0 * candidate.end_degree,
          linear ? candidate.transfer.steepness : candidate.floor,
          (linear ? candidate.transfer.middle : candidate.order) / recipe.cutoff,
          candidate.reshape != 0 ? 1.0 : 0.0};
      std::ranges::copy(facts, described + 5 * left_out);
    }
    for (std::ptrdiff_t i = 0; i < spectra; ++i, results += points) {
      Outcome outcome;
      simd::Spectrum<double> spectrum{noisy + i * points, results, &outcome, {}};
      simd::PackFilter<Team> pack(setting.context, &spectrum, 1);
      kernels::run_stages(pack);
    }
  }
  return count;
}
