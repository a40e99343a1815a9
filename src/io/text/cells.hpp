// Cuts a delimited text into cells, whatever its delimiter and decimal mark.
#pragma once

#include "io/text/text_formats.hpp"

namespace entrospec::io {

enum class CellKind : std::uint8_t { number, missing, text };

struct Cell {
  /// NaN unless it is a number.
  double value;
  /// Without its quotes and padding.
  std::uint32_t begin;
  std::uint32_t size : 30;
  CellKind kind : 2;
};

struct CellRow {
  const Cell* cells;
  std::uint32_t line;
  /// Without the empty cells at its end.
  std::uint32_t width;
  /// With them.
  std::uint32_t full_width;
  std::uint32_t numbers;
};

/// Blank lines have no row.
struct Cells {
  /// What the rows point into: a block for each thread that read.
  std::vector<std::vector<Cell>> blocks;
  std::vector<CellRow> rows;
};

/// Also notes the decimal mark in `layout`, and guards the cells that would run as formulas.
Cells read_cells(TextLayout& layout, Lines lines, Decimal decimal);

/// Whether a spreadsheet would run a cell that starts like this.
bool looks_like_formula(std::string_view text);

}  // namespace entrospec::io
