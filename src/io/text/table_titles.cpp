#include "io/text/table_titles.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "io/angle_names.hpp"
#include "io/left_out.hpp"

namespace entrospec::io {

ColumnTitles::ColumnTitles(CellGrid& grid) : grid_(grid) {
  if (!grid.stated_titles.empty()) return;
  // A row of numbers with an empty corner, as pandas writes it, names the columns too.
  if (grid.rows.size() > 1 && grid.width > 1 && grid.text(grid.rows.front(), 0).empty() &&
      !grid.text(grid.rows[1], 0).empty()) {
    grid.preamble.push_back(grid.rows.front());
    grid.rows.erase(grid.rows.begin());
  }
  // The last columns may have a title and nothing under it.
  const std::size_t widest = std::max<std::size_t>(grid.width, grid.rows.front().full_width);
  for (auto row = grid.preamble.rbegin(); row != grid.preamble.rend() && rows_.size() < 2; ++row) {
    if (row->width < grid.width || row->width > widest ||
        (!rows_.empty() && (row->numbers > 0 || grid.width == 1)))
      break;
    rows_.insert(rows_.begin(), *row);
  }
}

std::string ColumnTitles::of(std::size_t column, std::size_t line) const {
  if (line == 0 && column < grid_.stated_titles.size()) return grid_.stated_titles[column];
  std::string title(line < rows_.size() ? grid_.text(rows_[line], column) : "");
  for (std::size_t at = 0; (at = title.find("\"\"", at)) != std::string::npos;)
    title.erase(++at, 1);
  return title;
}

void ColumnTitles::find_quantity(TextLayout& layout, std::size_t column, std::size_t region) const {
  for (const CellRow& row : rows_) {
    if (names_counts(grid_.text(row, column)))
      layout.quantity_names.push_back({layout.span_of(grid_.text(row, column)), region});
  }
}

void note_odd_columns(TextLayout& layout, const CellGrid& grid, const ColumnTitles& titles,
                      std::size_t first, std::span<const std::size_t> with_numbers) {
  std::set<std::string> names;
  for (const std::size_t column : with_numbers)
    names.insert(axis_from_title(titles.of(column)).name);
  // As dI is beside I.
  const auto is_error_of_another = [&](const std::string& name) {
    return name.size() > 1 && name.starts_with('d') && names.contains(name.substr(1));
  };
  std::vector<std::string> texts;
  std::vector<std::string> doubtful;
  for (std::size_t column = first; column < grid.width; ++column) {
    const std::string title = titles.of(column);
    const auto is_filled = [&](const CellRow& row) { return grid.at(row, column).size > 0; };
    if (!std::ranges::binary_search(with_numbers, column)) {
      if (std::ranges::any_of(grid.rows, is_filled))
        texts.push_back(title.empty() ? std::to_string(column + 1) : title);
    } else if (names_error(title) || names_setting(title) ||
               is_error_of_another(axis_from_title(title).name)) {
      doubtful.push_back(title);
    }
  }
  note_left_out(layout.notes, "text column", texts);
  if (!doubtful.empty())
    layout.notes.push_back(
        fmt::format("every column of numbers was taken as a spectrum, also {}; --columns picks "
                    "the axis and the spectra",
                    listed_names(doubtful)));
}

bool names_setting(const std::string& title) {
  const std::initializer_list<std::string_view> settings{"epoch", "seconds", "time",
                                                         "angle", "aoi",     "temperature"};
  return std::ranges::count(settings, lower_case(axis_from_title(title).name)) > 0;
}

bool names_counts(std::string_view title) {
  return has_word(title, {"counts", "count", "cts", "cps", "intensity", "#intensity"}) ||
         lower_case(title) == "c/s";
}

void note_unread(TextLayout& layout, const std::vector<std::uint32_t>& lines) {
  if (lines.empty()) return;
  const std::size_t shown = std::min<std::size_t>(lines.size(), 6);
  layout.notes.push_back(fmt::format(
      "{} {}{} hold{} numbers, but {} taken as a title or a footer, and not as data",
      lines.size() == 1 ? "line" : "lines", fmt::join(std::span(lines).first(shown), ", "),
      shown < lines.size() ? fmt::format(" and {} more", lines.size() - shown) : "",
      lines.size() == 1 ? "s" : "", lines.size() == 1 ? "was" : "were"));
}

void note_unread(TextLayout& layout, const CellGrid& grid, Rows used) {
  std::vector<std::uint32_t> lines;
  for (const Rows around : {Rows(grid.preamble), Rows(grid.footer)}) {
    for (const CellRow& row : around) {
      // Another delimiter may hide a whole row in one cell.
      const auto words = split(grid.whole_text(row), " \t,;");
      const bool has_numbers =
          row.numbers > 0 ||
          (words.size() > 1 && std::ranges::all_of(words, [](std::string_view word) {
             return parse_number(word).has_value();
           }));
      if (has_numbers && !grid.is_comment(row) &&
          std::ranges::count(used, row.line, &CellRow::line) == 0)
        lines.push_back(row.line);
    }
  }
  note_unread(layout, lines);
}

}  // namespace entrospec::io
