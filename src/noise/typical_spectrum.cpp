#include "noise/typical_spectrum.hpp"

#include <algorithm>
#include <cmath>

#include "noise/inspection.hpp"
#include "noise/sample.hpp"
#include "noise/shortlist.hpp"
#include "noise/typical.hpp"
#include "simd/teams.hpp"

namespace entrospec {
namespace {

/// Fewer would choose their candidates by chance.
constexpr std::size_t least_typical_spectra = 12;
/// A batch is mixed where less of its sample than this is typical.
constexpr double least_typical_share = 0.6;
/// Each trait may be off the median by so many standard deviations, and by the second in any case.
/// bench/large_batches.py shows what other spectra lose that come within those bounds.
constexpr double trait_deviations = 3, least_trait_reach = 1.5;

using Members = std::vector<std::size_t>;

template <class Real>
double median_over(const Inspection<Real>& seen, const Members& members, auto value_of) {
  std::vector<double> values;
  for (const std::size_t i : members) values.push_back(value_of(seen.spectra[i].state));
  return median_of(std::move(values));
}

/// Sets the bounds of the traits, and drops the members that are outside them.
template <class Real>
void bound_traits(const kernels::Program<Real>& program, const Inspection<Real>& seen,
                  Members& members, TypicalSpectrum& typical) {
  std::vector<std::array<Real, kernels::trait_count>> traits(seen.spectra.size());
  for (const std::size_t i : members) {
    traits[i] = kernels::traits_of<simd::Alone<Real>>(
        program, typical.cutoff, &seen.coefficients[i * program.bins], seen.spectra[i].state.noise);
  }
  for (int k = 0; k < kernels::trait_count; ++k) {
    std::vector<double> values;
    for (const std::size_t i : members) values.push_back(traits[i].at(k));
    const double middle = median_of(values);
    // A sixth of a normal distribution is over one standard deviation out, on each side.
    const auto reach = [&](double share) {
      return std::max(trait_deviations * std::abs(quantile_of(values, share) - middle),
                      least_trait_reach);
    };
    typical.least_traits.push_back(middle - reach(1.0 / 6));
    typical.most_traits.push_back(middle + reach(5.0 / 6));
  }
  std::erase_if(members, [&](std::size_t i) {
    for (int k = 0; k < kernels::trait_count; ++k) {
      if (traits[i].at(k) < typical.least_traits[k] || traits[i].at(k) > typical.most_traits[k])
        return true;
    }
    return false;
  });
}

}  // namespace

template <class Real>
TypicalSpectrum learn_typical(const Tables<Real>& tables, const NoiseModel& model,
                              std::span<const Real> rows) {
  const simd::FourierTables<Real> fourier(tables.constants);
  const NoiseTables<Real> noise = make_noise_tables(model, tables);
  kernels::Program<Real> program = tables.host_program();
  program.noise = noise.law(noise.values.data());
  const Inspection<Real> seen = inspect(tables, fourier, noise, rows);
  Members members;
  double usable = 0;
  for (std::size_t i = 0; i < seen.spectra.size(); ++i) {
    if (seen.outcomes[i].status != Status::ok) continue;
    ++usable;
    if (seen.spectra[i].state.removed_share == 1) members.push_back(i);
  }
  const auto is_mixed = [&] {
    return members.size() < least_typical_spectra ||
           static_cast<double>(members.size()) < least_typical_share * usable;
  };
  if (is_mixed()) return {};

  const auto cutoff = std::ranges::lower_bound(
      tables.cutoffs, median_over(seen, members, [](const auto& own) { return own.noise.cutoff; }));
  TypicalSpectrum typical{*cutoff};
  std::erase_if(members, [&](std::size_t i) {
    return !kernels::is_near_cutoff(kernels::Typical<Real>{.cutoff = typical.cutoff},
                                    seen.spectra[i].state.noise.cutoff);
  });
  if (is_mixed()) return {};
  bound_traits(program, seen, members, typical);
  if (is_mixed()) return {};

  const auto index = cutoff - tables.cutoffs.begin();
  std::vector<simd::Spectrum<Real>> spectra;
  for (const std::size_t i : members)
    spectra.emplace_back(seen.spectra[i]).state.noise.cutoff_index = static_cast<Real>(index);
  const kernels::Recipe<Real>& recipe = tables.recipes[index];
  std::vector<CandidateCost> costs;
  costs.reserve(recipe.candidate_count);
  for (int i = 0; i < recipe.candidate_count; ++i)
    costs.push_back(cost_of(recipe, tables.candidates[recipe.first_candidate + i]));
  typical.candidates = shortlist(costs, try_candidates<Real>(tables, fourier, noise, spectra));
  if (typical.candidates == 0) return {};
  if (model.unit == 0 && model.shared_unit > 0) {
    typical.roughness = in_steps(median_over(seen, members, [&](const auto& state) {
      return kernels::relative_roughness(program.noise, state);
    }));
  }
  return typical;
}

template TypicalSpectrum learn_typical(const Tables<float>&, const NoiseModel&,
                                       std::span<const float>);
template TypicalSpectrum learn_typical(const Tables<double>&, const NoiseModel&,
                                       std::span<const double>);

}  // namespace entrospec
