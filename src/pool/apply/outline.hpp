// Finds the edges of a patch.
#pragma once

#include <array>

#include "pool/apply/residual.hpp"
#include "pool/apply/sum_noise.hpp"

namespace entrospec {

/// Moves each side of the box and of the band, within `reach` and `window`, to where
/// `judge(PatchSum)` is highest. The sides stay on the edges of the cells.
template <class Real, class Judge>
PatchSum outline(const ResidualSums<Real>& cells, const Box& reach, Chunk window, PatchSum best,
                 const Judge& judge) {
  // In one move, a side goes up to half the length, or this far.
  constexpr std::ptrdiff_t least_stride = 2;
  const Stretches bounds = cells.stretches_of(reach, window);
  Stretches sides = cells.stretches_of(best.box, best.band);
  double most = -1;
  for (int axis = 0, unmoved = 0; unmoved < 3; axis = (axis + 1) % 3, ++unmoved) {
    Stretches along = sides;
    const auto [from, to] = sides.at(axis);
    const std::ptrdiff_t stride = std::max((to - from) / 2, least_stride);
    const auto [first, end] = along.at(axis) = {std::max(from - stride, bounds.at(axis)[0]),
                                                std::min(to + stride, bounds.at(axis)[1])};
    const auto [sums, variances] = cells.running_sums(along, axis);
    for (const int side : {0, 1}) {
      Stretches tried = sides;
      std::array<std::ptrdiff_t, 2>& own = tried.at(axis);
      const std::ptrdiff_t last = side == 0 ? std::min(from + stride, own[1] - 1) : end;
      for (std::ptrdiff_t& place = own.at(side) = side == 0 ? first
                                                            : std::max(to - stride, own[0] + 1);
           place <= last; ++place) {
        const auto [box, band] = cells.covered_by(tried);
        const PatchSum patch{box, band, sums[own[1] - first] - sums[own[0] - first],
                             variances[own[1] - first] - variances[own[0] - first]};
        const double score = judge(patch);
        if (!(score > most)) continue;
        if (tried != sides) unmoved = -1;
        std::tie(most, best, sides) = std::tuple(score, patch, tried);
      }
    }
  }
  return best;
}

}  // namespace entrospec
