// A particle that pooling has kept may still have lost a part of its contrast, which is too little
// for the scan of a whole map to find. But the estimates show where to look, and at which points.
#pragma once

#include "pool/apply/held_scores.hpp"

namespace entrospec {

struct RareFeature {
  Box box;
  /// Where its spectrum differs most from that around it; and 1 if it is higher there, else -1.
  Chunk band;
  double sign;
};

/// The few boxes whose estimates differ from those around them far more than is usual in the tile.
template <class Real>
std::vector<RareFeature> find_rare_features(HeldScores<Real>& scores);

}  // namespace entrospec
