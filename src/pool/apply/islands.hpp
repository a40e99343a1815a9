// A small island that differs from its surroundings in the map's own components. Pooling takes only
// a part of it, which may be too little to show in the residual. Its measured scores show it whole.
#pragma once

#include "maps/island_test.hpp"
#include "pool/apply/held_scores.hpp"

namespace entrospec {

struct Island {
  Box box;
  /// Whether pooling has taken some of its contrast.
  bool is_faded;
  /// Of its contrast: a whitened spectrum of length 1, and where that is largest.
  std::vector<double> direction{};
  int point = 0;
};

/// What either back end needs to look for them in one tile.
struct IslandPlan {
  IslandPlan(const PoolModel& model, const Map& map, const Box& held);

  std::vector<kernels::IslandBoxes> sizes;
  /// For each size, the places of the boxes that show the tile's texture.
  std::vector<std::vector<std::ptrdiff_t>> sampled;
  /// As kernels::IslandTest has them.
  std::vector<double> one_count;
  double limit;
};

/// Those that stand out of the noise of the whole map, and out of the texture of this tile, and
/// have faded. The plainest come first, and none overlap.
template <class Real>
std::vector<Island> find_islands(HeldScores<Real>& scores);

}  // namespace entrospec
