// Cuts a delimited text into cells, whatever its delimiter and decimal mark.
#pragma once

#include "io/text/text_formats.hpp"

namespace entrospec::io {

enum class CellKind : std::uint8_t { number, missing, text };

/// Packed, since a text may have one for every two bytes.
struct [[gnu::packed]] Cell {
  static constexpr std::size_t max_size = (1U << 14U) - 1;

  /// Without its quotes and padding. A longer text is cut short.
  std::uint32_t begin;
  std::uint16_t size : 14;
  CellKind kind : 2;
};

struct CellRow {
  const Cell* cells;
  /// One for each cell; null where the cells are so short that it is better to read them again.
  const double* values;
  std::uint32_t line;
  /// Without the empty cells at its end.
  std::uint32_t width;
  /// With them.
  std::uint32_t full_width;
  std::uint32_t numbers;
};

struct CellBlock {
  std::vector<Cell> cells{};
  std::vector<double> values{};
};

/// Blank lines have no row.
struct Cells {
  /// What the rows point into: a block for each thread that read.
  std::vector<CellBlock> blocks;
  std::vector<CellRow> rows;
};

std::optional<double> cell_number(std::string_view text, bool decimal_comma);

/// Also notes the decimal mark in `layout`, and escapes the cells that would run as formulas.
Cells read_cells(TextLayout& layout, Lines lines, Decimal decimal);

/// Whether a spreadsheet would run a cell that starts like this.
bool looks_like_formula(std::string_view text);

}  // namespace entrospec::io
