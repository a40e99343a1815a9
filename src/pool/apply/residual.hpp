// What pooling takes from a box of pixels, whitened, and the variance that noise alone would give
// it.
#pragma once

#include <memory_resource>
#include <numeric>

#include "pool/apply/held_scores.hpp"
#include "pool/apply/patch_file.hpp"
#include "pool/pixels.hpp"
#include "pool/run_reader.hpp"
#include "simd/lane_kernels.hpp"

namespace entrospec {

/// The first and the end of some cells' columns, of their lines and of their points.
using Stretches = std::array<std::array<std::ptrdiff_t, 2>, 3>;

/// The cells of `side` by `side` pixels of a box, each with a row of points.
struct CellGrid {
  Box box;
  std::ptrdiff_t side;
  Chunk window;
  std::ptrdiff_t columns = (box.width() + side - 1) / side,
                 lines = (box.height() + side - 1) / side;
  std::ptrdiff_t points = static_cast<std::ptrdiff_t>(window.count);

  [[nodiscard]] std::size_t count() const { return columns * lines; }
  [[nodiscard]] std::ptrdiff_t size() const { return columns * lines * points; }
  [[nodiscard]] std::ptrdiff_t start(std::ptrdiff_t x, std::ptrdiff_t y) const {
    return (y * columns + x) * points;
  }
  /// Of the cell that holds this pixel of the map.
  [[nodiscard]] std::ptrdiff_t start_at(std::ptrdiff_t x, std::ptrdiff_t y) const {
    return start((x - box.left) / side, (y - box.top) / side);
  }

  /// The cells that hold any of `part`.
  [[nodiscard]] Stretches stretches_of(const Box& part, Chunk band) const {
    const auto first = static_cast<std::ptrdiff_t>(band.first - window.first);
    return {{{(part.left - box.left) / side, (part.right - box.left + side - 1) / side},
             {(part.top - box.top) / side, (part.bottom - box.top + side - 1) / side},
             {first, first + static_cast<std::ptrdiff_t>(band.count)}}};
  }
  [[nodiscard]] std::pair<Box, Chunk> covered_by(const Stretches& cells) const {
    const auto& [x, y, j] = cells;
    return {Box{box.left + x[0] * side, box.top + y[0] * side, box.left + x[1] * side,
                box.top + y[1] * side}
                .within(box),
            {window.first + j[0], static_cast<std::size_t>(j[1] - j[0])}};
  }
  /// The whole cells that hold any of `part`.
  [[nodiscard]] CellGrid around(const Box& part, Chunk band) const {
    return {covered_by(stretches_of(part, band)).first, side, band};
  }
};

template <class Real>
struct ResidualSums : CellGrid {
  std::pmr::memory_resource* memory = std::pmr::get_default_resource();
  std::pmr::vector<Real> sums = std::pmr::vector<Real>(size(), memory);
  std::pmr::vector<Real> variances = std::pmr::vector<Real>(size(), memory);

  /// Of the sums and of the variances of some cells: the totals up to each place along one axis.
  [[nodiscard]] std::array<std::vector<double>, 2> running_sums(const Stretches& cells,
                                                                int axis) const {
    const auto totals_of = [&](const std::pmr::vector<Real>& values) {
      std::vector<double> totals(cells.at(axis)[1] - cells.at(axis)[0] + 1);
      double* const each = &totals[1];
      const std::ptrdiff_t count = cells[2][1] - cells[2][0];
      for (std::ptrdiff_t y = cells[1][0]; y < cells[1][1]; ++y) {
        for (std::ptrdiff_t x = cells[0][0]; x < cells[0][1]; ++x) {
          const Real* const row = &values[start(x, y) + cells[2][0]];
          if (axis < 2) {
            Real sum = 0;
#pragma omp simd reduction(+ : sum)
            for (std::ptrdiff_t j = 0; j < count; ++j) sum += row[j];
            each[(axis == 0 ? x : y) - cells.at(axis)[0]] += sum;
            continue;
          }
#pragma omp simd
          for (std::ptrdiff_t j = 0; j < count; ++j) each[j] += row[j];
        }
      }
      std::partial_sum(totals.begin(), totals.end(), totals.begin());
      return totals;
    };
    return {totals_of(sums), totals_of(variances)};
  }
};

/// Of cells that are still empty. Pixels that are not usual count as 0.
template <class Real>
ResidualSums<Real> with_residual(HeldScores<Real>& scores, const Cleaner& cleaner,
                                 ResidualSums<Real> cells) {
  const PoolModel& model = scores.model;
  const Box& box = cells.box;
  const std::size_t length = scores.map.points;
  const auto [first, size] = cells.window;
  const std::size_t rank = model.rank;
  const auto window = [&](const std::vector<double>& values) {
    return std::vector<Real>(&values[cells.window.first],
                             &values[cells.window.first] + cells.points);
  };
  const std::vector<Real> offset = window(model.factors.offset);
  const std::vector<Real> inverse_noise = window(model.factors.inverse_noise);
  const std::vector<Real> slope = window(model.pixels.noise_slope);
  std::vector<Real> loadings;
  for (std::size_t k = 0; k < rank; ++k) {
    for (std::size_t j = first; j < first + size; ++j)
      loadings.push_back(static_cast<Real>(model.factors.whitened(k, j)));
  }

  const auto columns = static_cast<std::size_t>(cells.columns);
  std::vector<Chunk> lines;
  for (std::ptrdiff_t y = box.top; y < box.bottom; ++y)
    lines.push_back(line_of(scores.map, box, y));
  RunReader<Real> reader(scores.map, lines);
  std::vector<Real> cleaned;
  for (std::ptrdiff_t cell_line = 0; cell_line < cells.lines; ++cell_line) {
    std::vector<Real> counts(columns);
    std::vector<Real> summed_scores(columns * rank);
    const std::ptrdiff_t top = box.top + cell_line * cells.side;
    for (std::ptrdiff_t y = top; y < std::min(top + cells.side, box.bottom); ++y) {
      const Real* row = reader.view();
      for (std::ptrdiff_t x = box.left; x < box.right; ++x, row += length) {
        const kernels::Planes<Real> pixel = scores[scores.box.place_of(x, y)];
        if (!is_usual(model, pixel)) continue;
        const Real* values = row + first;
        if (cleaner.may_change(row)) {
          cleaned.assign(row, row + length);
          static_cast<void>(cleaner.clean(cleaned.data()));
          values = &cleaned[first];
        }
        const std::ptrdiff_t column = (x - box.left) / cells.side;
        Real* const sums = &cells.sums[cells.start(column, cell_line)];
#pragma omp simd
        for (std::ptrdiff_t j = 0; j < cells.points; ++j) sums[j] += values[j] - offset[j];
        for (std::size_t k = 0; k < rank; ++k)
          summed_scores[column * rank + k] += pixel(kernels::Scores::estimate, static_cast<int>(k));
        ++counts[column];
      }
    }
    Real* sums = &cells.sums[cells.start(0, cell_line)];
    // The variances hold the fit at first.
    Real* variances = &cells.variances[cells.start(0, cell_line)];
    if (rank > 0) {
      simd::pick_lane_kernels<Real>(0).multiply({columns, rank, size, 1, summed_scores.data(), rank,
                                                 1, loadings.data(), variances, size});
    }
    for (const Real count : counts) {
#pragma omp simd
      for (std::ptrdiff_t j = 0; j < cells.points; ++j) {
        const auto [sum, variance] =
            kernels::residual_of(sums[j] * inverse_noise[j], variances[j], count, slope[j]);
        sums[j] = sum;
        variances[j] = variance;
      }
      sums += size;
      variances += size;
    }
  }
  return cells;
}

template <class Real>
void subtract(const RestoredPatch& patch, ResidualSums<Real>& cells) {
  const Box both = patch.box.within(cells.box);
  const Chunk window = cells.window;
  const std::size_t end =
      std::min(window.first + window.count, patch.window.first + patch.window.count);
  for (std::ptrdiff_t y = both.top; y < both.bottom; ++y) {
    for (std::ptrdiff_t x = both.left; x < both.right; ++x) {
      const std::ptrdiff_t start = cells.start_at(x, y);
      const double amount = patch.amounts[patch.box.place_of(x, y)];
      for (std::size_t j = std::max(window.first, patch.window.first); j < end; ++j)
        cells.sums[start + j - window.first] -=
            static_cast<Real>(amount * patch.spectrum[j - patch.window.first]);
    }
  }
}

}  // namespace entrospec
