// The guard for maps: what pooling took, and neighbouring pixels show not to be noise, goes back.
// It works on a fixed grid of tiles, so a pixel's result does not depend on how the work is cut.
#pragma once

#include "pool/apply/guarded_tile.hpp"

namespace entrospec {

/// Those that hold any of `range`, by lines.
std::vector<Box> guard_tiles(const Map& map, Chunk range);
Box with_guard_halo(const Map& map, const Box& tile);
/// The pixels whose scores and values the guard needs for `range`.
Chunk guard_surroundings(const Map& map, Chunk range);

/// The most that a worker needs for a tile.
std::size_t guard_bytes(const PoolModel& model, const Map& map, std::size_t value_bytes);

/// The patches of the `tile`, which is `held` with its halo.
template <class Real>
std::vector<RestoredPatch> guard_tile(GuardedTile<Real>& held, const Box& tile,
                                      const PoolModel& model, const Options& options);

}  // namespace entrospec
