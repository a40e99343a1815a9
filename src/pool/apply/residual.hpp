// What pooling takes from a box of pixels, whitened, and the variance that noise alone would give
// it.
#pragma once

#include "pool/apply/held_scores.hpp"
#include "pool/pixels.hpp"

namespace entrospec {

/// Sums over cells of pixels, each with a row of points.
template <class Real>
struct ResidualSums {
  long columns, lines, points;
  std::vector<Real> sums = std::vector<Real>(columns * lines * points), variances = sums;

  [[nodiscard]] long start(long x, long y) const { return (y * columns + x) * points; }
};

/// Of `part`, in cells of `side` by `side` pixels. Pixels that are not usual count as 0.
template <class Real>
ResidualSums<Real> residual_sums(HeldScores<Real>& scores, const Cleaner& cleaner, const Box& part,
                                 long side, Chunk points);

}  // namespace entrospec
