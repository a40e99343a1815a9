// Reads a text that is one table, or several with headings.
#include "io/text/table.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "entrospec/options.hpp"

namespace entrospec::io {
namespace {

std::vector<Region> read_grid(TextLayout& layout, CellGrid& grid, TableLayout wanted,
                              std::size_t first_region) {
  if (!layout.options.columns.empty())
    return read_as_columns(layout, grid,
                           wanted == TableLayout::bare_columns ? wanted : TableLayout::columns,
                           first_region);
  if (wanted == TableLayout::automatic) {
    if (auto regions = read_as_angles(layout, grid)) return std::move(*regions);
  }
  if (auto regions = read_as_rows(layout, grid, wanted)) return std::move(*regions);
  return read_as_columns(layout, grid, wanted, first_region);
}

std::vector<Region> read_blocks(TextLayout& layout, const TableBlocks& found) {
  std::vector<Region> regions;
  const std::vector<TextLayout::Edit> formula_escapes = layout.formula_escapes;
  layout.notes.clear();
  layout.mirrors.clear();
  layout.quantity_names.clear();
  for (const TableBlock& block : found.blocks) {
    for (Region& region :
         parse_table_in(layout, block.table, TableLayout::columns, regions.size())) {
      describe_from(block.heading, found.blocks.size() > 1, region);
      regions.push_back(std::move(region));
    }
  }
  layout.formula_escapes = formula_escapes;
  note_unread(layout, found.unread_lines);
  return regions;
}

/// Below its titles, Orange has a row of the columns' types and one of their roles.
void drop_orange_rows(const TextLayout& layout, std::vector<CellRow>& rows) {
  const auto holds_only = [&](const CellRow& row, std::initializer_list<std::string_view> words) {
    return std::all_of(row.cells, row.cells + row.width, [&](const Cell& cell) {
      return cell.size == 0 ||
             std::ranges::count(
                 words, std::string_view(layout.text.content).substr(cell.begin, cell.size)) > 0;
    });
  };
  // A discrete column may list its values in place of its type.
  const auto is_continuous = [&](const Cell& cell) {
    const std::string_view text =
        std::string_view(layout.text.content).substr(cell.begin, cell.size);
    return text == "c" || text == "continuous";
  };
  constexpr std::size_t most_rows_above = 32;
  for (std::size_t k = 1; k + 1 < std::min(rows.size(), most_rows_above); ++k) {
    const CellRow& titles = rows[k - 1];
    // Titles that end in a word cannot pass for data, and the rows of words keep them apart from
    // it.
    if (titles.width < min_points || titles.cells[titles.width - 1].kind == CellKind::text ||
        2 * std::count_if(rows[k].cells, rows[k].cells + rows[k].width, is_continuous) <
            titles.width)
      continue;
    const bool has_roles =
        holds_only(rows[k + 1], {"class", "c", "meta", "m", "ignore", "i", "weight", "w"});
    const auto types = rows.begin() + static_cast<std::ptrdiff_t>(k);
    rows.erase(types, types + (has_roles ? 2 : 1));
    return;
  }
}

}  // namespace

void refuse_axis_cell(const CellGrid& grid, const CellRow& row, std::size_t column,
                      const char* layout) {
  throw Error(
      fmt::format("line {}, column {}: the axis needs a number here, not {}; give --layout {}",
                  row.line, column + 1, excerpt(grid.text(row, column)), layout));
}

std::vector<double> trailing_numbers(const CellGrid& grid, const CellRow& row) {
  std::size_t first = row.width;
  while (first > 0 && grid.at(row, first - 1).kind == CellKind::number) --first;
  std::vector<double> values;
  for (; first < row.width; ++first) values.push_back(grid.value(row, first));
  return values;
}

std::vector<Region> parse_table_in(TextLayout& layout, Lines lines, TableLayout wanted,
                                   std::size_t first_region) {
  CellGrid grid(layout, read_cells(layout, lines, layout.options.decimal));
  return read_grid(layout, grid, wanted, first_region);
}

std::vector<Region> parse_table(TextLayout& layout) {
  if (auto scans = read_spec_scans(layout)) return std::move(*scans);
  const TableLayout wanted = layout.options.layout;
  Cells cells = read_cells(layout, Lines(layout.text.content), layout.options.decimal);
  drop_orange_rows(layout, cells.rows);
  const TableBlocks found = wanted == TableLayout::automatic || wanted == TableLayout::columns
                                ? find_blocks(layout, cells.rows)
                                : TableBlocks{};
  if (found.are_certain) return read_blocks(layout, found);
  std::optional<CellGrid> grid;
  try {
    grid.emplace(layout, std::move(cells));
  } catch (const Error&) {
    if (found.blocks.empty()) throw;
    return read_blocks(layout, found);
  }
  const std::string_view heading =
      std::string_view(layout.text.content).substr(0, grid->rows.front().cells[0].begin);
  std::vector<Region> regions = read_grid(layout, *grid, wanted, 0);
  if (!found.blocks.empty() && !regions.front().axis.fault.empty())
    return read_blocks(layout, found);
  describe_from(heading, false, regions.front());
  return regions;
}

}  // namespace entrospec::io
