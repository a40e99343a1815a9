// Fine structure that most spectra of a batch have: weak or narrow lines, or a detector's pattern.
#pragma once

#include "noise/inspection.hpp"
#include "noise/sample.hpp"

namespace entrospec {

/// NoiseModel::shared_structure, from what the filter with this model takes off the sample.
std::vector<double> fit_shared_structure(const NoiseModel& model, const NoiseSample& sample,
                                         const FilteredSample& filtered);

/// NoiseModel::shared_heights.
std::vector<double> fit_shared_heights(std::span<const double> rows, int points);

/// Whether the shared structure lies over so much of the axis that lines would hardly explain it.
bool looks_like_detector_pattern(const NoiseModel& model);

}  // namespace entrospec
