// Finds the block of numbers among a table's titles, comments and footers.
#pragma once

#include <cmath>

#include "io/text/cells.hpp"
#include "io/text/trace.hpp"

namespace entrospec::io {

using Rows = std::span<const CellRow>;

class CellGrid {
 public:
  /// Throws if there is no block, or if a row inside it is broken.
  CellGrid(const TextLayout& layout, Cells cells);

  /// The rows of data, and the lines above and below them.
  std::vector<CellRow> rows, preamble, footer;
  /// Up to the last column that holds anything.
  std::size_t width = 0;
  /// Where the text names its columns otherwise than by a row above them.
  std::vector<std::string> stated_titles;

  /// Past the end of a row, a missing value.
  [[nodiscard]] const Cell& at(const CellRow& row, std::size_t column) const {
    return column < row.full_width ? row.cells[column] : absent_;
  }
  [[nodiscard]] std::string_view text(const CellRow& row, std::size_t column) const {
    return content_.substr(at(row, column).begin, at(row, column).size);
  }
  /// NaN unless it is a number.
  [[nodiscard]] double value(const CellRow& row, std::size_t column) const {
    if (at(row, column).kind != CellKind::number) return NAN;
    if (row.values != nullptr) return row.values[column];
    return cell_number(text(row, column), decimal_comma_).value_or(NAN);
  }
  /// For a cell that is text.
  [[noreturn]] void refuse(const CellRow& row, std::size_t column) const;

  [[nodiscard]] bool is_comment(const CellRow& row) const;
  [[nodiscard]] std::string_view whole_text(const CellRow& row) const;
  [[nodiscard]] std::vector<double> column_values(Rows some, std::size_t column) const;
  /// `place(j)` gives the row and the column of point j. Throws for text.
  template <class Place>
  void fill(Trace& trace, std::size_t points, Place place) const {
    trace.values.resize(points);
    trace.spans.resize(points);
    for (std::size_t j = 0; j < points; ++j) {
      const auto [row, column] = place(j);
      const Cell& cell = at(*row, column);
      if (cell.kind == CellKind::text) refuse(*row, column);
      trace.values[j] = value(*row, column);
      trace.spans[j] = {cell.begin, cell.size};
    }
  }
  /// Throws for text.
  [[nodiscard]] Number number(const CellRow& row, std::size_t column) const {
    if (at(row, column).kind == CellKind::text) refuse(row, column);
    return {value(row, column), text(row, column)};
  }

 private:
  std::string_view content_;
  bool decimal_comma_;
  std::vector<CellBlock> blocks_;
  Cell absent_;
};

}  // namespace entrospec::io
