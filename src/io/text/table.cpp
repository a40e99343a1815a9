// Tables of spectra: as columns beside an axis, as rows below one, or in long form.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "base/axis_ties.hpp"
#include "entrospec/error.hpp"
#include "entrospec/options.hpp"
#include "io/angle_names.hpp"
#include "io/text/cell_grid.hpp"
#include "io/text/sweeps.hpp"
#include "io/text/trace.hpp"

namespace entrospec::io {
namespace {

/// Gives a region the shape of an image where its spectra's two coordinates form a full grid.
void shape_as_image(Region& region, const std::vector<std::array<double, 2>>& places) {
  if (places.size() != region.spectra() || places.size() < 4) return;
  const std::size_t slow = places[0][0] == places[1][0] ? 0 : 1;
  std::size_t width = 1;
  while (width < places.size() && places[width][slow] == places[0][slow]) ++width;
  if (width == 1 || width == places.size() || places.size() % width != 0) return;
  for (std::size_t i = 0; i < places.size(); ++i) {
    if (places[i][slow] != places[i - i % width][slow] ||
        places[i][1 - slow] != places[i % width][1 - slow])
      return;
  }
  region.shape = {places.size() / width, width};
}

class TableReader {
 public:
  TableReader(TextLayout& layout, Lines lines, TableLayout wanted)
      : grid_(layout, read_cells(layout, lines, layout.options.decimal)),
        wanted_(wanted),
        builder_(grid_.rows.size() * grid_.width) {}

  std::vector<Region> read() {
    if (!read_as_rows()) read_as_columns();
    std::vector<Region> regions = builder_.finish();
    if (regions.size() == 1) shape_as_image(regions.front(), places_);
    return regions;
  }

 private:
  using Rows = std::span<const CellRow>;

  [[nodiscard]] std::vector<double> column_values(Rows rows, std::size_t column) const {
    std::vector<double> values;
    values.reserve(rows.size());
    for (const CellRow& row : rows) values.push_back(grid_.value(row, column));
    return values;
  }

  /// The numbers at the end of a row.
  [[nodiscard]] std::vector<double> trailing_numbers(const CellRow& row) const {
    std::size_t first = row.width;
    while (first > 0 && grid_.at(row, first - 1).kind == CellKind::number) --first;
    std::vector<double> values;
    for (; first < row.width; ++first) values.push_back(grid_.value(row, first));
    return values;
  }

  /// `place(j)` gives the row and the column of point j.
  template <class Place>
  const Trace& trace_of(std::size_t points, Place place) {
    trace_.values.resize(points);
    trace_.spans.resize(points);
    for (std::size_t j = 0; j < points; ++j) {
      const auto [row, column] = place(j);
      const Cell& cell = grid_.at(*row, column);
      if (cell.kind == CellKind::text) grid_.refuse(*row, column);
      trace_.values[j] = grid_.value(*row, column);
      trace_.spans[j] = {cell.begin, cell.size};
    }
    return trace_;
  }

  /// Notes a spectrum's coordinates, and returns them as its label.
  std::string place_of(const CellRow& row, std::size_t keys) {
    if (keys == 2) places_.push_back({grid_.value(row, 0), grid_.value(row, 1)});
    std::string label;
    for (std::size_t column = 0; column < keys; ++column)
      label.append(grid_.text(row, column)).push_back(' ');
    return std::string(trim(label));
  }

  static bool could_be_axis(const std::vector<double>& values) {
    return values.size() >= min_points && !sweeps_of(values).empty();
  }

  [[noreturn]] void refuse_axis_cell(const CellRow& row, std::size_t column,
                                     const char* advice) const {
    throw Error(
        fmt::format("line {}, column {}: the axis needs a number here, not {}; give --layout {}",
                    row.line, column + 1, excerpt(grid_.text(row, column)), advice));
  }

  /// Where the first row and the first column could each be the axis.
  [[nodiscard]] bool prefers_rows(Numbers across, Rows rows) const {
    const std::size_t corner = grid_.width - across.size();
    if (corner > 1) return true;
    const std::vector<double> down = column_values(rows, 0);
    if (!could_be_axis(down)) return true;
    if (corner == 0) return false;
    if (is_counter(across) != is_counter(down)) return is_counter(down);
    throw Error(
        "both the first row and the first column could be the axis; give --layout rows or --layout "
        "columns");
  }

  /// Otherwise the values below a bad cell, and before it, would pass for coordinates.
  void refuse_broken_axis(const CellRow& row) const {
    std::vector<double> numbers;
    std::optional<std::size_t> broken;
    for (std::size_t column = 0, next = 0; column < row.width; ++column) {
      if (!std::isfinite(grid_.value(row, column))) continue;
      if (!numbers.empty() && column != next && !broken) broken = next;
      numbers.push_back(grid_.value(row, column));
      next = column + 1;
    }
    if (!broken || !is_axis(numbers)) return;
    if (wanted_ != TableLayout::rows && could_be_axis(column_values(grid_.rows, 0))) return;
    refuse_axis_cell(row, *broken, "bare-rows if this row is no axis");
  }

  [[nodiscard]] bool holds_axis(const CellRow& row) const {
    refuse_broken_axis(row);
    return is_axis(trailing_numbers(row));
  }

  bool read_as_rows() {
    if (wanted_ == TableLayout::columns || wanted_ == TableLayout::bare_columns) return false;
    Rows rows = grid_.rows;
    std::vector<double> axis;
    const CellRow* title = nullptr;
    if (wanted_ != TableLayout::bare_rows) {
      if (!grid_.preamble.empty() && holds_axis(grid_.preamble.back())) {
        title = &grid_.preamble.back();
      } else if (rows.size() > 1 && (holds_axis(rows.front()) || wanted_ == TableLayout::rows)) {
        title = &rows.front();
        rows = rows.subspan(1);
      }
      if (title != nullptr) axis = trailing_numbers(*title);
      if (axis.size() > grid_.width) axis.clear();
    }
    const bool only_fits_rows = rows.size() < min_points && grid_.width >= min_points;
    if (wanted_ == TableLayout::automatic &&
        !(axis.empty() ? only_fits_rows : prefers_rows(axis, rows)))
      return false;

    std::size_t keys = axis.empty() ? 0 : grid_.width - axis.size();
    while (axis.empty() && keys + 1 < grid_.width &&
           grid_.at(rows.front(), keys).kind == CellKind::text)
      ++keys;
    Region pattern;
    if (title != nullptr && title->width > axis.size()) {
      pattern.axis = axis_from_title(grid_.text(*title, title->width - axis.size() - 1));
    }
    for (const CellRow& row : rows) {
      const Trace& trace =
          trace_of(grid_.width - keys, [&](std::size_t j) { return std::pair(&row, keys + j); });
      builder_.add(pattern, axis, trace, place_of(row, keys));
    }
    return true;
  }

  /// Numbers may name the columns. But those that run on into the data are a point whose axis
  /// value is damaged, and it would be lost.
  void refuse_data_as_title(const CellRow& title) const {
    const std::vector<double> numbers = trailing_numbers(title);
    if (numbers.empty() || numbers.size() + 1 != grid_.width || is_counter(numbers)) return;
    const Rows start = Rows(grid_.rows).first(std::min(grid_.rows.size(), min_points));
    for (std::size_t column = 1; column < grid_.width; ++column) {
      const std::vector<double> below = column_values(start, column);
      double step = 0;
      for (std::size_t j = 1; j < below.size(); ++j)
        step = std::fmax(step, std::abs(below[j] - below[j - 1]));
      if (!(std::abs(numbers[column - 1] - below.front()) <= 2 * step)) return;
    }
    refuse_axis_cell(title, 0, "columns if this row names the columns");
  }

  /// Up to two lines above the data name the columns, and give their units.
  void find_titles() {
    // A row of numbers with an empty corner, as pandas writes it, names the columns too.
    if (grid_.rows.size() > 1 && grid_.width > 1 && grid_.text(grid_.rows.front(), 0).empty() &&
        !grid_.text(grid_.rows[1], 0).empty()) {
      grid_.preamble.push_back(grid_.rows.front());
      grid_.rows.erase(grid_.rows.begin());
    }
    for (auto row = grid_.preamble.rbegin(); row != grid_.preamble.rend() && titles_.size() < 2;
         ++row) {
      if (row->width != grid_.width || (!titles_.empty() && (row->numbers > 0 || grid_.width == 1)))
        break;
      titles_.insert(titles_.begin(), *row);
    }
    if (wanted_ == TableLayout::automatic && !titles_.empty()) refuse_data_as_title(titles_.back());
  }

  [[nodiscard]] std::string title_of(std::size_t column, std::size_t line = 0) const {
    std::string title(line < titles_.size() ? grid_.text(titles_[line], column) : "");
    for (std::size_t at = 0; (at = title.find("\"\"", at)) != std::string::npos;)
      title.erase(++at, 1);
    return title;
  }

  /// The columns before the axis hold coordinates, labels or a row number.
  [[nodiscard]] std::size_t find_axis_column() const {
    const Rows start = Rows(grid_.rows).first(std::min(grid_.rows.size(), min_points));
    std::size_t column = 0;
    for (; column + 2 < grid_.width; ++column) {
      const bool constant = std::all_of(start.begin(), start.end(), [&](const CellRow& row) {
        return grid_.text(row, column) == grid_.text(start.front(), column);
      });
      const bool numbers_rows = !constant && !titles_.empty() &&
                                is_counter(column_values(grid_.rows, column)) &&
                                is_axis(column_values(grid_.rows, column + 1));
      if (!constant && !numbers_rows && grid_.at(start.front(), column).kind != CellKind::text)
        break;
    }
    return column;
  }

  void add_columns(Rows rows, const Region& pattern, const std::vector<double>& axis,
                   std::size_t first_column, std::size_t keys) {
    for (const std::size_t column : data_columns_) {
      if (column < first_column) continue;
      const Trace& trace =
          trace_of(rows.size(), [&](std::size_t j) { return std::pair(&rows[j], column); });
      const std::string title = title_of(column);
      const bool names_it = keys == 0 || column != data_columns_.back() || column != first_column;
      Region& region = builder_.add(
          pattern, axis, trace,
          std::string(trim(place_of(rows.front(), keys) + " " + (names_it ? title : ""))));
      if (starts_with_any_case(title, "delta") || names_delta(title))
        region.phases.push_back(region.labels.size() - 1);
    }
  }

  void add_sweeps(Rows rows, Region pattern, std::size_t axis_column, std::size_t keys) {
    const std::vector<double> axis = column_values(rows, axis_column);
    const std::vector<double> distinct = separate_ties(axis);
    std::vector<std::size_t> lengths = sweeps_of(distinct);
    if (lengths.empty()) {
      const std::size_t at = monotonic_length(distinct);
      pattern.axis.fault = fmt::format(
          "line {}: the axis goes from {} to {}, so it neither rises nor falls throughout; sort "
          "the rows, or "
          "give --layout bare-columns or bare-rows if there is no axis",
          rows[at].line, excerpt(grid_.text(rows[at - 1], axis_column)),
          excerpt(grid_.text(rows[at], axis_column)));
      lengths = {rows.size()};
    }
    auto start = axis.begin();
    for (const std::size_t length : lengths) {
      const auto stop = start + static_cast<std::ptrdiff_t>(length);
      add_columns(rows.subspan(start - axis.begin(), length), pattern, {start, stop},
                  axis_column + 1, keys);
      start = stop;
    }
  }

  void read_as_columns() {
    find_titles();
    for (std::size_t column = 0; column < grid_.width; ++column) {
      const auto is_number = [&](const CellRow& row) {
        return grid_.at(row, column).kind == CellKind::number;
      };
      const auto is_filled = [&](const CellRow& row) { return grid_.at(row, column).size > 0; };
      const bool all_missing = grid_.at(grid_.rows.front(), column).kind == CellKind::missing &&
                               std::any_of(grid_.rows.begin(), grid_.rows.end(), is_filled);
      if (all_missing || std::any_of(grid_.rows.begin(), grid_.rows.end(), is_number))
        data_columns_.push_back(column);
    }
    if (wanted_ == TableLayout::bare_columns || data_columns_.size() == 1)
      return add_columns(grid_.rows, {}, {}, 0, 0);

    const std::size_t axis_column = find_axis_column();
    Region pattern{.axis = axis_from_title(title_of(axis_column)),
                   .quantity = title_of(grid_.width - 1, 1)};
    if (titles_.size() == 2) pattern.axis.unit = title_of(axis_column, 1);
    const auto same_place = [&](const CellRow& a, const CellRow& b) {
      for (std::size_t column = 0; column < axis_column; ++column) {
        if (grid_.text(a, column) != grid_.text(b, column)) return false;
      }
      return true;
    };
    // In long form the leading columns say which spectrum a row belongs to.
    const bool is_long =
        axis_column > 0 && grid_.rows.size() > 1 && same_place(grid_.rows[0], grid_.rows[1]);
    for (auto first = grid_.rows.begin(); first != grid_.rows.end();) {
      const auto end = std::find_if(first, grid_.rows.end(), [&](const CellRow& row) {
        return is_long && !same_place(*first, row);
      });
      if (is_long && grid_.at(*first, 0).kind == CellKind::text)
        pattern.name = grid_.text(*first, 0);
      add_sweeps({first, end}, pattern, axis_column, is_long ? axis_column : 0);
      first = end;
    }
  }

  CellGrid grid_;
  TableLayout wanted_;
  RegionBuilder builder_;
  Trace trace_;
  std::vector<CellRow> titles_;
  std::vector<std::size_t> data_columns_;
  std::vector<std::array<double, 2>> places_;
};

}  // namespace

std::vector<Region> parse_table_in(TextLayout& layout, Lines lines, TableLayout wanted) {
  return TableReader(layout, lines, wanted).read();
}

std::vector<Region> parse_table(TextLayout& layout) {
  return parse_table_in(layout, Lines(layout.text.content), layout.options.layout);
}

}  // namespace entrospec::io
