// The guard for maps: what pooling took, and neighbouring pixels show not to be noise, goes back.
// It works on a fixed grid of tiles, so a pixel's result does not depend on how the work is cut.
#pragma once

#include "pool/apply/box.hpp"
#include "pool/apply/score_file.hpp"
#include "pool/pixels.hpp"

namespace entrospec {

/// One image times one spectrum, to be added to the output.
struct RestoredPatch {
  Box box;
  /// The part of the box that is this patch's to change. A neighbouring tile has the rest.
  Box own;
  std::vector<double> amounts;
  /// The spectrum is 0 outside this window.
  Chunk window;
  std::vector<double> spectrum, variances;
  /// The middle of the band in which it stood out.
  int point;
  /// Whether it stood out of the residual alone, further than noise does anywhere in the map.
  bool is_reported = false;
};

/// The pixels whose scores and values the guard needs for `range`.
Chunk guard_surroundings(const Map& map, Chunk range);

/// The most that a worker needs for a tile.
std::size_t guard_bytes(const PoolModel& model, const Map& map, std::size_t value_bytes);

/// `guarded` gets at least `range`, and must start with its surroundings. Returns the patches by
/// rising tile.
template <class Real>
std::vector<RestoredPatch> guard_scores(const PoolModel& model, const Map& map,
                                        const Cleaner& cleaner, const Options& options, Chunk range,
                                        const ScoreFile<Real>& scores,
                                        const ScoreFile<Real>& guarded, int workers);

}  // namespace entrospec
