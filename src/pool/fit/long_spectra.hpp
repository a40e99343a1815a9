// Spectra whose covariance would be too large. Their components are found among binned channels,
// and a further pass gives them their full resolution.
#pragma once

#include "pool/fit/components.hpp"

namespace entrospec {

inline constexpr std::size_t max_covariance_points = 2048;

/// The map itself if its spectra are short enough. Otherwise they are cleaned and binned.
Map binned_map(const Map& map, const Cleaner& cleaner);

/// Regresses each channel on the scores of the binned components, and gives `moments` the full
/// mean.
Components unbinned_components(const Map& map, const Options& options, const Cleaner& cleaner,
                               const Components& binned, Moments& moments);

}  // namespace entrospec
