#include "io/text/cell_grid.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "entrospec/error.hpp"

namespace entrospec::io {
namespace {

/// The width that holds the most numbers.
std::size_t usual_width(const std::vector<CellRow>& rows) {
  std::map<std::size_t, std::size_t> numbers;
  auto last = numbers.end();
  for (const CellRow& row : rows) {
    if (last == numbers.end() || last->first != row.width)
      last = numbers.try_emplace(row.width).first;
    last->second += row.numbers;
  }
  const auto most =
      std::max_element(numbers.begin(), numbers.end(),
                       [](const auto& a, const auto& b) { return a.second < b.second; });
  if (most == numbers.end() || most->second == 0) {
    throw Error(
        "no rows of numbers were found; docs/formats.md lists the formats that are read, and "
        "headerless binary needs --shape and --dtype");
  }
  return most->first;
}

}  // namespace

bool CellGrid::is_comment(const CellRow& row) const {
  if (at(row, 0).kind != CellKind::text) return false;
  const std::string_view start = text(row, 0);
  return (start.find_first_of("#%;!") == 0 || start.starts_with("//"));
}

std::string_view CellGrid::whole_text(const CellRow& row) const {
  const Cell& last = at(row, row.width - 1);
  return content_.substr(at(row, 0).begin, last.begin + last.size - at(row, 0).begin);
}

std::vector<double> CellGrid::column_values(Rows some, std::size_t column) const {
  std::vector<double> values;
  values.reserve(some.size());
  for (const CellRow& row : some) values.push_back(value(row, column));
  return values;
}

void CellGrid::refuse(const CellRow& row, std::size_t column) const {
  throw Error(fmt::format("line {}, column {}: {} is not a number", row.line, column + 1,
                          excerpt(text(row, column))));
}

CellGrid::CellGrid(const TextLayout& layout, Cells cells)
    : content_(layout.text.content),
      decimal_comma_(layout.decimal_comma),
      blocks_(std::move(cells.blocks)),
      absent_{0, 0, CellKind::missing} {
  std::vector<CellRow>& all = cells.rows;
  width = usual_width(all);
  // Columns of labels or dates are text in every row, so data rows are told by their pattern.
  std::vector<std::size_t> texts(width);
  std::size_t usual_rows = 0;
  for (const CellRow& row : all) {
    if (row.width != width || row.numbers == 0) continue;
    ++usual_rows;
    for (std::size_t column = 0; column < width && row.numbers < width; ++column) {
      texts[column] += at(row, column).kind == CellKind::text ? 1 : 0;
    }
  }
  const auto stray_text = [&](const CellRow& row) {
    std::size_t column = row.numbers == row.width ? width : 0;
    while (column < width &&
           (at(row, column).kind != CellKind::text || 2 * texts[column] > usual_rows))
      ++column;
    return column;
  };
  const auto is_data = [&](const CellRow& row) {
    const bool has_value = row.numbers > 0 || (width == 1 && at(row, 0).kind == CellKind::missing);
    return has_value && row.full_width >= width && stray_text(row) == width && !is_comment(row);
  };

  auto first = std::find_if(all.begin(), all.end(), is_data);
  auto end = std::find_if(all.rbegin(), all.rend(), is_data).base();
  if (first == all.end())
    throw Error("no rows of numbers were found; every row has text among them");
  // A row that starts with a number is broken data, and no title or footer.
  const auto is_broken = [&](const CellRow& row) {
    return width > 1 && at(row, 0).kind == CellKind::number;
  };
  if (end != all.end() && is_broken(*end)) ++end;
  if (first != all.begin() && is_broken(first[-1]) && first[-1].width == width) --first;
  preamble.assign(all.begin(), first);
  footer.assign(end, all.end());
  const std::size_t first_width = first->full_width;
  auto kept = all.begin();

  for (auto row = first; row != end; ++row) {
    if (is_data(*row) && row->width <= width) {
      *kept++ = *row;
      continue;
    }
    const auto repeats = [&](const CellRow& title) {
      return whole_text(title) == whole_text(*row);
    };
    const std::size_t titles = std::min<std::size_t>(preamble.size(), 8);
    if (is_comment(*row) ||
        std::any_of(preamble.rbegin(), preamble.rbegin() + static_cast<std::ptrdiff_t>(titles),
                    repeats))
      continue;
    if (stray_text(*row) < width) refuse(*row, stray_text(*row));
    // A remark beside the data is harmless, and so is a last column that is mostly empty.
    if (row->width > width && is_data(*row) &&
        (at(*row, width).kind == CellKind::text || first_width >= row->width)) {
      *kept++ = *row;
      continue;
    }
    throw Error(fmt::format("line {} has {} cells, but the other rows have {}", row->line,
                            row->width, width));
  }
  all.erase(kept, all.end());
  rows = std::move(all);
  for (const CellRow& row : rows) {
    if (row.width > width && at(row, row.width - 1).kind == CellKind::number) width = row.width;
  }
  for (const CellRow& row : rows) {
    if (row.full_width < width) {
      throw Error(fmt::format("line {} has {} cells, but other rows have {}", row.line,
                              row.full_width, width));
    }
  }
}

}  // namespace entrospec::io
