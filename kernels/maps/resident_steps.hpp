// The steps of --pool that only a map on a card needs, so that it can stay there. Every pointer is
// to the card's memory, and each step has so many `items` that do not depend on each other.
// kernels/cuda/resident.cu and resident_guard.cu run them.
#pragma once

#include <variant>

#include "entrospec/outcome.hpp"
#include "maps/island_test.hpp"

namespace entrospec::kernels {

/// As an Outcome has them.
struct RowRepair {
  int gaps;
  std::int16_t spikes;
  Status status;
};

/// Cleaner::clean, for spectra that are not short. An item is a row.
template <class Real>
struct CleanRows {
  std::size_t items;
  const Real* given;
  /// Which of those each item is, or null for its own number.
  const std::size_t* numbers;
  int points;
  /// It is taken off each value.
  Real zero;
  /// NaN where there is none.
  float no_count;
  bool has_screen;
  Screen<Real> screen;
  /// `spare` is as large as the rows.
  Real *rows, *spare;
  RowRepair* repairs;
};

/// Sums the usable ones of some clean rows, each less the `offset`. An item is a group of rows.
template <class Real>
struct SumRows {
  std::size_t items;
  const Real* rows;
  int points;
  /// Of each group, and then the end of the last. The first stands for the first of the `rows`.
  const std::size_t* starts;
  const Real* offset;
  Real* sums;
};

/// The products of each clean row, less the `offset`, with each of some `readers`. They are NaN
/// for a row that is not usable.
template <class Real>
struct ProjectRows {
  std::size_t items;
  const Real* rows;
  int points, rank;
  const double *offset, *readers;
  double* scores;
};

/// Rows of values, in sheets of so many rows.
template <class Real>
struct Strided {
  Real* first;
  std::size_t row_pitch, sheet_pitch;

  [[nodiscard]] Strided<const Real> to_read() const { return {first, row_pitch, sheet_pitch}; }
};

/// Copies, or adds. An item is a row.
template <class Real>
struct MoveRows {
  std::size_t items, rows_in_sheet, values;
  Strided<const Real> from;
  Strided<Real> to;
  bool adds = false;
};

/// Copies each of some `rows` to its place.
template <class Real>
struct PlaceRows {
  std::size_t items;
  const Real* rows;
  int points;
  Real* const* places;
};

/// Makes the result NaN wherever a value was given as a gap.
template <class Real>
struct RestoreGaps {
  std::size_t items;
  const Real* given;
  Real* result;
};

/// Each pixel's Planes::peak, with a minus sign where any of its scores may stand out.
template <class Real>
struct MarkRarePixels {
  std::size_t items;
  Planes<Real> planes;
  const Real* strengths;
  Real* peaks;
};

/// A record for each of some pixels, with its value in each plane.
template <class Real>
struct CollectScores {
  std::size_t items;
  Planes<Real> planes;
  const std::size_t* pixels;
  Real* records;
};

/// contrast.hpp. An item is a score, and has its own room and its own shares.
template <class Real>
struct RestoreContrast {
  std::size_t items;
  TileScores<Real> scores;
  ContrastPlan plan;
  float* room;
  double* shares_left;
};

/// Sets IslandTest::sums, along the lines and then `down` the columns. An item is one term of one
/// of those, and there is one more of each than the tile has.
template <class Real>
struct SumScores {
  std::size_t items;
  IslandTest<Real> test;
  bool down;
};

/// An item is a score, and has room for the size of each sampled box. Its texture is NaN where no
/// box shows it.
template <class Real>
struct MeasureTexture {
  std::size_t items;
  IslandTest<Real> test;
  IslandBoxes boxes;
  const std::ptrdiff_t* sampled;
  int sampled_count;
  double *sizes, *texture;
};

/// Whether any of the boxes is a faded island. The items share them, and each has its own answer.
template <class Real>
struct SeekIslands {
  std::size_t items;
  IslandTest<Real> test;
  IslandBoxes boxes;
  const double* texture;
  std::uint32_t* found;
};

/// Sums of the residual over cells of pixels, with a row of `points` for each cell. The variances
/// follow all the sums.
template <class Real>
struct Cells {
  std::ptrdiff_t columns, lines, points;
  Real* sums;

  ENTROSPEC_INLINE std::ptrdiff_t size() const { return columns * lines * points; }
};

/// The residual of a box of a tile's pixels, from the point `first` on. An item is a cell.
template <class Real>
struct SumResidual {
  std::size_t items;
  PoolProgram<Real> pool;
  TileScores<Real> scores;
  const Real* map;
  std::ptrdiff_t map_width;
  Box box;
  std::ptrdiff_t side;
  int first;
  Cells<Real> cells;
  /// A spectrum for each cell, or null where the map has no gaps.
  Real* spare;
};

/// Sums of `count` by `count` cells. An item is one of the `listed` first cells; or without them,
/// one of the boxes that tile the image. Its variances follow `apart` from its sums.
template <class Real>
struct SumBoxes {
  std::size_t items;
  Cells<Real> cells;
  int count;
  const std::size_t* listed;
  Real* sums;
  std::ptrdiff_t apart;
};

/// As `is_loud` takes them.
template <class Real>
struct BandLimit {
  int first, width;
  Real share, skew;
};

/// Whether any band may be loud, in the box of `count` by `count` cells that starts at each cell.
template <class Real>
struct ScreenBoxes {
  std::size_t items;
  Cells<Real> cells;
  int count;
  const BandLimit<Real>* bands;
  int band_count;
  /// A box's limit is the product of that of its column, and that of its line, which follow.
  const Real* limits;
  /// Room for a row of points for each item.
  Complex<Real>* rows;
  std::uint32_t* is_suspect;
};

template <class Real>
using RowStep =
    std::variant<CleanRows<Real>, SumRows<Real>, ProjectRows<Real>, MoveRows<Real>, PlaceRows<Real>,
                 RestoreGaps<Real>, MarkRarePixels<Real>, CollectScores<Real>>;
template <class Real>
using GuardStep =
    std::variant<RestoreContrast<Real>, SumScores<Real>, MeasureTexture<Real>, SeekIslands<Real>,
                 SumResidual<Real>, SumBoxes<Real>, ScreenBoxes<Real>>;

}  // namespace entrospec::kernels
