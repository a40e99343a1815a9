// The ways in which a table can hold spectra. table.cpp chooses among them.
#pragma once

#include "io/text/table_titles.hpp"

namespace entrospec::io {

/// As rows below an axis, or with none. Nothing if the table is not laid out so.
std::optional<std::vector<Region>> read_as_rows(TextLayout& layout, const CellGrid& grid,
                                                TableLayout wanted);

/// As columns beside one axis or several, or in long form. `first_region` is the number that the
/// first of them will have.
std::vector<Region> read_as_columns(TextLayout& layout, CellGrid& grid, TableLayout wanted,
                                    std::size_t first_region);

/// With a wavelength, an angle, Psi and Delta on each line.
std::optional<std::vector<Region>> read_as_angles(TextLayout& layout, const CellGrid& grid);

/// The columns after the first that are axes too in these rows, and no spectra.
std::vector<std::size_t> further_axes(const CellGrid& grid, Rows rows, const ColumnTitles& titles,
                                      std::span<const std::size_t> columns);

/// As a beamline's SPEC writes them: each scan has a "#S" line, and names its columns on a "#L"
/// line. Nothing if the text is not such.
std::optional<std::vector<Region>> read_spec_scans(TextLayout& layout);

/// One of several tables in a text.
struct TableBlock {
  /// All that is between the table before and this one's numbers.
  std::string_view heading;
  /// Its numbers, and any titles of its columns.
  Lines table;
};

struct TableBlocks {
  /// Empty unless the text could be tables with headings.
  std::vector<TableBlock> blocks{};
  /// It cannot be one table, since the ranges differ and text parts them.
  bool are_certain = false;
  /// Of the headings' lines, those with numbers.
  std::vector<std::uint32_t> unread_lines{};
};

TableBlocks find_blocks(const TextLayout& layout, const std::vector<CellRow>& rows);

/// Takes a name, a sample and the photon energy from a heading. `any_name` also allows a bare word.
void describe_from(std::string_view heading, bool any_name, Region& region);

/// Throws, with the advice to give that --layout.
[[noreturn]] void refuse_axis_cell(const CellGrid& grid, const CellRow& row, std::size_t column,
                                   const char* layout);

/// The numbers at the end of a row.
std::vector<double> trailing_numbers(const CellGrid& grid, const CellRow& row);

}  // namespace entrospec::io
