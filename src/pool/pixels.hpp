// Makes spectra fit for linear algebra.
#pragma once

#include "pool/pool.hpp"

namespace entrospec {

/// Cleans the rows in place, and gives each one's scores and the peak of its residual.
void project_pixels(const PoolModel& model, Algebra& algebra, bool despike, double* rows,
                    std::span<Outcome> outcomes, double* scores, double* peaks);

/// Fills the gaps of each row, removes its spikes on request, and subtracts `offset`. A row that is
/// constant or empty gets that status, and becomes 0.
void clean_pixels(double* rows, std::span<Outcome> outcomes, std::span<const double> offset,
                  bool despike);

/// Up to `wanted` usable spectra from all over the map, cleaned but with no offset taken.
std::vector<double> sample_pixels(const Map& map, std::size_t wanted, bool despike);

/// Reads and projects a chunk. The scores of a pixel that is unusable or unusual are all 0.
/// Returns the peaks of their residuals: NaN for such a pixel, and for one that needed repair.
std::vector<double> score_pixels(const Map& map, const PoolModel& model, Algebra& algebra,
                                 bool despike, Chunk chunk, double* scores);

}  // namespace entrospec
