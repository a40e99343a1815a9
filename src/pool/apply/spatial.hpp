// --spatial: takes the score images through the steps of kernels/maps/, a tile at a time. A pixel's
// result does not depend on where the tiles are cut.
#pragma once

#include "pool/apply/score_file.hpp"

namespace entrospec {

/// The pixels whose scores the results in `range` depend on.
Chunk spatial_surroundings(const Sharing& sharing, const Map& map, Chunk range);
/// The same before the noise is known.
Chunk widest_spatial_surroundings(const Map& map, Chunk range);

/// The most that a worker needs for a tile.
std::size_t tile_bytes(const PoolModel& model, std::size_t value_bytes);

/// `smoothed` gets at least `range`, and must start with its surroundings. Each worker has steps
/// of its own.
template <class Real>
void smooth_scores(const PoolModel& model, const Map& map, Chunk range,
                   const ScoreFile<Real>& scores, const ScoreFile<Real>& smoothed,
                   std::span<PoolSteps<Real>* const> workers);

}  // namespace entrospec
