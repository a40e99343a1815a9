// --spatial: takes the score images through the steps of kernels/maps/, a tile at a time. A pixel's
// result does not depend on where the tiles are cut.
#pragma once

#include "pool/apply/held_scores.hpp"

namespace entrospec {

/// The pixels whose scores the results in `range` depend on.
Chunk spatial_surroundings(const Sharing& sharing, const Map& map, Chunk range);
/// The same before the noise is known.
Chunk widest_spatial_surroundings(const Map& map, Chunk range);

/// The most that a worker needs for a tile.
std::size_t tile_bytes(const PoolModel& model, std::size_t value_bytes);

std::vector<Box> spatial_tiles(const Map& map, const Box& box);

/// Reads the tile and its surroundings, and writes the tile.
template <class Real>
void smooth_tile(const PoolModel& model, const Map& map, const Box& tile,
                 const ScoreLines<Real>& read, const ScoreLines<Real>& write,
                 PoolSteps<Real>& steps);

}  // namespace entrospec
