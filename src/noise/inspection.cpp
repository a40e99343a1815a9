#include "noise/inspection.hpp"

#include <algorithm>
#include <cmath>

#include "base/aligned_buffer.hpp"

namespace entrospec {

namespace {

template <class Real>
struct Lanes {
  Lanes(const Tables<Real>& tables, const simd::FourierTables<Real>& fourier,
        const NoiseTables<Real>& noise)
      : kernels(simd::pick_lane_kernels<Real>(tables.constants.length)),
        context{tables.host_program(), &fourier.plan(), nullptr, nullptr} {
    context.program.noise = noise.law(noise.values.data());
    context.workspace = workspace.reserve<std::byte>(kernels.workspace_bytes(context));
  }

  const simd::LaneKernels<Real>& kernels;
  simd::LaneContext<Real> context;
  AlignedBuffer workspace;
};

}  // namespace

template <class Real>
Inspection<Real> inspect(const Tables<Real>& tables, const simd::FourierTables<Real>& fourier,
                         const NoiseTables<Real>& noise, std::span<const Real> rows) {
  const auto& [lanes, context, workspace] = Lanes<Real>(tables, fourier, noise);
  const std::size_t points = context.program.points;
  const std::size_t bins = context.program.bins;
  const std::size_t count = rows.size() / points;
  Inspection<Real> found{
      std::vector<kernels::Complex<Real>>(count * bins), std::vector<Outcome>(count), {}};
  for (std::size_t i = 0; i < count; ++i) {
    found.spectra.push_back({&rows[i * points], nullptr, &found.outcomes[i], {}});
  }
  for (std::size_t first = 0; first < count; first += lanes.lanes) {
    lanes.inspect(context, &found.spectra[first],
                  static_cast<int>(std::min<std::size_t>(lanes.lanes, count - first)),
                  &found.coefficients[first * bins]);
  }
  return found;
}

template <class Real>
std::vector<CandidateTrial> try_candidates(const Tables<Real>& tables,
                                           const simd::FourierTables<Real>& fourier,
                                           const NoiseTables<Real>& noise,
                                           std::span<simd::Spectrum<Real>> spectra) {
  const auto& [lanes, context, workspace] = Lanes<Real>(tables, fourier, noise);
  const auto& recipe = tables.recipes[static_cast<int>(spectra.front().state.noise.cutoff_index)];
  const std::size_t candidates = recipe.candidate_count;
  const std::size_t values = 2 * candidates * recipe.horizon;
  std::vector<Real> removed(values * lanes.lanes);
  std::vector<Real> risks(candidates * lanes.lanes);
  std::vector<CandidateTrial> trials;
  for (std::size_t first = 0; first < spectra.size(); first += lanes.lanes) {
    const auto count = static_cast<int>(std::min<std::size_t>(lanes.lanes, spectra.size() - first));
    lanes.try_candidates(context, &spectra[first], count, removed.data(), risks.data());
    for (int lane = 0; lane < count; ++lane) {
      const auto own = [lane](const std::vector<Real>& all, std::size_t size) {
        const auto part = std::span(all).subspan(lane * size, size);
        return std::vector<double>(part.begin(), part.end());
      };
      trials.push_back({own(removed, values), own(risks, candidates)});
      const double factor =
          std::sqrt(context.program.noise.inverse_colour[recipe.cutoff] /
                    double{spectra[first + lane].state.noise.level} / recipe.cutoff);
      for (double& value : trials.back().removed) value *= factor;
    }
  }
  return trials;
}

template <class Real>
FilteredSample filter_sample(const Tables<Real>& tables, const NoiseModel& model,
                             std::span<const Real> rows) {
  const NoiseTables<Real> noise = make_noise_tables(model, tables);
  std::vector<Real> clean(rows.size());
  const simd::FourierTables<Real> fourier(tables.constants);
  Inspection<Real> seen = inspect(tables, fourier, noise, rows);
  const Lanes<Real> lanes(tables, fourier, noise);
  const auto cutoff = [](const simd::Spectrum<Real>& own) { return own.state.noise.cutoff_index; };
  for (simd::Spectrum<Real>& spectrum : seen.spectra)
    spectrum.output = &clean[spectrum.input - rows.data()];
  std::ranges::sort(seen.spectra, {}, cutoff);
  for (auto first = seen.spectra.begin(); first != seen.spectra.end();) {
    const auto count = std::min<std::ptrdiff_t>(
        std::ranges::upper_bound(seen.spectra, cutoff(*first), {}, cutoff) - first,
        lanes.kernels.lanes);
    lanes.kernels.filter(lanes.context, &*first, static_cast<int>(count), true);
    first += count;
  }
  FilteredSample filtered{std::vector<double>(rows.size()), std::move(seen.outcomes)};
  std::ranges::transform(rows, clean, filtered.removed.begin(), [](double given, double kept) {
    return std::isfinite(given - kept) ? given - kept : 0;
  });
  return filtered;
}

template std::vector<CandidateTrial> try_candidates(const Tables<float>&,
                                                    const simd::FourierTables<float>&,
                                                    const NoiseTables<float>&,
                                                    std::span<simd::Spectrum<float>>);
template std::vector<CandidateTrial> try_candidates(const Tables<double>&,
                                                    const simd::FourierTables<double>&,
                                                    const NoiseTables<double>&,
                                                    std::span<simd::Spectrum<double>>);
template FilteredSample filter_sample(const Tables<float>&, const NoiseModel&,
                                      std::span<const float>);
template FilteredSample filter_sample(const Tables<double>&, const NoiseModel&,
                                      std::span<const double>);
template Inspection<float> inspect(const Tables<float>&, const simd::FourierTables<float>&,
                                   const NoiseTables<float>&, std::span<const float>);
template Inspection<double> inspect(const Tables<double>&, const simd::FourierTables<double>&,
                                    const NoiseTables<double>&, std::span<const double>);

}  // namespace entrospec
