// What pooling takes from a box of pixels, whitened, and the variance that noise alone would give
// it.
#pragma once

#include <memory_resource>

#include "pool/apply/held_scores.hpp"
#include "pool/pixels.hpp"

namespace entrospec {

/// The first and the end of some cells' columns, of their lines and of their points.
using Stretches = std::array<std::array<long, 2>, 3>;

/// Sums over the cells of `side` by `side` pixels of a box, each with a row of points.
template <class Real>
struct ResidualSums {
  Box box;
  long side;
  Chunk window;
  std::pmr::memory_resource* memory = std::pmr::get_default_resource();
  long columns = (box.width() + side - 1) / side, lines = (box.height() + side - 1) / side;
  long points = static_cast<long>(window.count);
  std::pmr::vector<Real> sums = std::pmr::vector<Real>(columns * lines * points, memory);
  std::pmr::vector<Real> variances = std::pmr::vector<Real>(sums.size(), memory);

  [[nodiscard]] long start(long x, long y) const { return (y * columns + x) * points; }
  /// Of the cell that holds this pixel of the map.
  [[nodiscard]] long start_at(long x, long y) const {
    return start((x - box.left) / side, (y - box.top) / side);
  }

  /// The cells that hold any of `part`.
  [[nodiscard]] Stretches stretches_of(const Box& part, Chunk band) const {
    const auto first = static_cast<long>(band.first - window.first);
    return {{{(part.left - box.left) / side, (part.right - box.left + side - 1) / side},
             {(part.top - box.top) / side, (part.bottom - box.top + side - 1) / side},
             {first, first + static_cast<long>(band.count)}}};
  }
  [[nodiscard]] std::pair<Box, Chunk> covered_by(const Stretches& cells) const {
    const auto& [x, y, j] = cells;
    return {Box{box.left + x[0] * side, box.top + y[0] * side, box.left + x[1] * side,
                box.top + y[1] * side}
                .within(box),
            {window.first + j[0], static_cast<std::size_t>(j[1] - j[0])}};
  }

  /// Of the sums and of the variances of some cells: the totals up to each place along one axis.
  [[nodiscard]] std::array<std::vector<double>, 2> running_sums(const Stretches& cells,
                                                                int axis) const;
};

/// Of cells that are still empty. Pixels that are not usual count as 0.
template <class Real>
ResidualSums<Real> with_residual(HeldScores<Real>& scores, const Cleaner& cleaner,
                                 ResidualSums<Real> cells);

}  // namespace entrospec
