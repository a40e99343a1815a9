// The lines around a table's numbers: its titles, the place for a mark, and what is left over.
#pragma once

#include "io/text/cell_grid.hpp"

namespace entrospec::io {

/// Up to two lines above the data, which name the columns and give their units.
class ColumnTitles {
 public:
  /// A first row with an empty corner moves to the grid's preamble.
  explicit ColumnTitles(CellGrid& grid);

  [[nodiscard]] std::string of(std::size_t column, std::size_t line = 0) const;
  [[nodiscard]] bool exist() const { return !rows_.empty() || !grid_.stated_titles.empty(); }
  [[nodiscard]] Rows rows() const { return rows_; }
  /// Notes the titles of this column that say what was counted.
  void find_quantity(TextLayout& layout, std::size_t column, std::size_t region) const;

 private:
  const CellGrid& grid_;
  std::vector<CellRow> rows_;
};

/// Names the columns of text from `first` on, and those that are taken as spectra though their
/// titles say that they are errors or settings.
void note_odd_columns(TextLayout& layout, const CellGrid& grid, const ColumnTitles& titles,
                      std::size_t first, std::span<const std::size_t> with_numbers);

/// Whether it is that of a time, an angle or a temperature.
bool names_setting(const std::string& title);

/// Whether a title says that its values are counts or a rate.
bool names_counts(std::string_view title);

/// Adds a note if any of these lines holds numbers, and is not a comment.
void note_unread(TextLayout& layout, const std::vector<std::uint32_t>& lines);
/// The same for the lines around a grid, apart from those that were `used`.
void note_unread(TextLayout& layout, const CellGrid& grid, Rows used);

}  // namespace entrospec::io
