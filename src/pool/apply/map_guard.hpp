// The guard for maps: what pooling took, and neighbouring pixels show not to be noise, goes back.
// It works on a fixed grid of tiles, so a pixel's result does not depend on how the work is cut.
#pragma once

#include "pool/apply/patch_file.hpp"
#include "pool/apply/score_file.hpp"
#include "pool/pixels.hpp"

namespace entrospec {

/// The pixels whose scores and values the guard needs for `range`.
Chunk guard_surroundings(const Map& map, Chunk range);

/// The most that a worker needs for a tile.
std::size_t guard_bytes(const PoolModel& model, const Map& map, std::size_t value_bytes);

/// `guarded` gets at least `range`, and must start with its surroundings.
template <class Real>
void guard_scores(const PoolModel& model, const Map& map, const Cleaner& cleaner,
                  const Options& options, Chunk range, const ScoreFile<Real>& scores,
                  const ScoreFile<Real>& guarded, PatchFile& patches, int workers);

}  // namespace entrospec
