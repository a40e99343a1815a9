// The one quantity that a batch shares: b in the noise power s (1 + b cos(2 pi n / length)).
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "plan/tables.hpp"

namespace entrospec {

/// Up to `wanted` rising indices, which depend on nothing but the two counts.
std::vector<std::size_t> sample_rows(std::size_t spectra, std::size_t wanted);

/// Stores the spectra with these indices, one after another.
template <class Real>
using RowReader = std::function<void(const std::vector<std::size_t>& rows, Real* values)>;

/// The value that the options give, or else an estimate from a fixed sample of the `spectra`.
/// It is made on the host for both back ends, and rounded to 0.05, so that they agree on it.
template <class Real>
double noise_correlation(const Options& options, const Tables<Real>& tables, std::size_t spectra,
                         const RowReader<Real>& read);

}  // namespace entrospec
