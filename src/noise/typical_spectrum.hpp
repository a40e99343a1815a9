// What a large batch of like spectra learns from its sample, so that each of them need not.
#pragma once

#include <span>

#include "noise/noise_tables.hpp"

namespace entrospec {

/// Learning takes about as long as it saves on 500 spectra, and costs a little of the gain.
inline constexpr std::size_t least_large_batch = 1024;

/// Nothing is learnt where the `rows` of the sample are mixed.
template <class Real>
TypicalSpectrum learn_typical(const Tables<Real>& tables, const NoiseModel& model,
                              std::span<const Real> rows);

}  // namespace entrospec
