// A look at the coefficients and the noise of a few spectra, on the host and with no back end.
#pragma once

#include <span>

#include "noise/noise_tables.hpp"
#include "simd/lane_kernels.hpp"

namespace entrospec {

template <class Real>
struct Inspection {
  /// The centred coefficients of each row, scaled to its half range.
  std::vector<kernels::Complex<Real>> coefficients;
  std::vector<Outcome> outcomes;
  std::vector<simd::Spectrum<Real>> spectra;
};

template <class Real>
Inspection<Real> inspect(const Tables<Real>& tables, const simd::FourierTables<Real>& fourier,
                         const NoiseTables<Real>& noise, std::span<const Real> rows);

/// One spectrum, continued by each candidate of a recipe.
struct CandidateTrial {
  /// For one after another: the coefficients that it removes, over the root of the noise power that
  /// is below the cutoff.
  std::vector<double> removed;
  /// In temperatures.
  std::vector<double> risks;
};

/// The `spectra` were inspected, and all have one cutoff index.
template <class Real>
std::vector<CandidateTrial> try_candidates(const Tables<Real>& tables,
                                           const simd::FourierTables<Real>& fourier,
                                           const NoiseTables<Real>& noise,
                                           std::span<simd::Spectrum<Real>> spectra);

struct FilteredSample {
  /// From each row, and 0 at a gap.
  std::vector<double> removed;
  std::vector<Outcome> outcomes;
};

template <class Real>
FilteredSample filter_sample(const Tables<Real>& tables, const NoiseModel& model,
                             std::span<const Real> rows);

}  // namespace entrospec
