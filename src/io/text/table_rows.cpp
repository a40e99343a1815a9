// Tables with a spectrum in each row.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "io/angle_names.hpp"
#include "io/dimensions.hpp"
#include "io/grid.hpp"
#include "io/text/sweeps.hpp"
#include "io/text/table.hpp"
#include "io/text/trace.hpp"

namespace entrospec::io {
namespace {

bool could_be_axis(const std::vector<double>& values) {
  return values.size() >= min_points && !sweeps_of(values).empty();
}

class RowReader {
 public:
  RowReader(TextLayout& layout, const CellGrid& grid, TableLayout wanted)
      : layout_(layout), grid_(grid), wanted_(wanted), rows_(grid.rows), end_(grid.width) {}

  std::optional<std::vector<Region>> read() {
    if (wanted_ != TableLayout::bare_rows) find_axis();
    const bool only_fits_rows =
        rows_.size() < min_points && grid_.width >= min_points && !is_titled_as_columns();
    if (wanted_ == TableLayout::automatic && !(axis_.empty() ? only_fits_rows : prefers_rows()))
      return std::nullopt;
    if (wanted_ == TableLayout::automatic && axis_.empty()) refuse_named_columns();
    if (wanted_ == TableLayout::automatic && !axis_.empty()) check_last_coordinate();
    while (axis_.empty() && first_ + 1 < end_ &&
           grid_.at(rows_.front(), first_).kind == CellKind::text)
      ++first_;

    Region pattern;
    const bool has_corner =
        title_ != nullptr && end_ == grid_.width && title_->width > axis_.size();
    if (has_corner)
      pattern.axis = axis_from_title(grid_.text(*title_, title_->width - axis_.size() - 1));
    note_unread(layout_, grid_, Rows(title_, axis_.empty() ? 0 : 1));
    return spectra(pattern);
  }

 private:
  /// Our own tables are known by their titles, since their spectra may be too short to tell by.
  [[nodiscard]] bool has_our_title(std::size_t column, std::string_view title) const {
    return !grid_.preamble.empty() && grid_.text(grid_.preamble.back(), column) == title;
  }

  [[nodiscard]] bool is_titled_as_columns() const {
    return has_our_title(1, "spectrum 0") ||
           (!grid_.preamble.empty() && grid_.preamble.back().width == grid_.width &&
            is_spectral(axis_from_title(grid_.text(grid_.preamble.back(), 0))) &&
            !is_spectral(axis_from_title(grid_.text(grid_.preamble.back(), 1))));
  }

  /// Columns that each have a name, and no number in it, are channels and not the points of a
  /// spectrum.
  void refuse_named_columns() const {
    if (grid_.preamble.empty() || grid_.preamble.back().width != grid_.width) return;
    const CellRow& titles = grid_.preamble.back();
    std::size_t numbered = 0;
    for (std::size_t column = 0; column < grid_.width; ++column)
      numbered +=
          grid_.text(titles, column).find_first_of("0123456789") != std::string_view::npos ? 1 : 0;
    if (2 * numbered > grid_.width) return;
    throw Error(
        fmt::format("line {}: no spectrum was found, since the columns have names and there are "
                    "only {} rows; give --columns, or --layout bare-rows if each row is one",
                    titles.line, rows_.size()));
  }

  /// Otherwise the values below a bad cell, and before it, would pass for coordinates.
  void refuse_broken_axis(const CellRow& row) const {
    std::vector<double> numbers;
    std::optional<std::size_t> broken;
    std::size_t next = 0;
    for (std::size_t column = 0; column < row.width; ++column) {
      if (!std::isfinite(grid_.value(row, column))) continue;
      if (!numbers.empty() && column != next && !broken) broken = next;
      // A corner is spelled alike throughout.
      if (numbers.empty() && column > 1 && is_named_gap(row, column - 1) && !is_named_gap(row, 0))
        broken = column - 1;
      numbers.push_back(grid_.value(row, column));
      next = column + 1;
    }
    if (!broken && is_named_gap(row, next)) broken = next;
    if (!broken || !is_axis(numbers)) return;
    if (wanted_ != TableLayout::rows && could_be_axis(grid_.column_values(grid_.rows, 0))) return;
    refuse_axis_cell(grid_, row, *broken, "bare-rows if this row is no axis");
  }

  /// Whether a column's values are as near to the next one's as the first points are to each other.
  [[nodiscard]] bool runs_into_spectra(std::size_t column) const {
    constexpr std::size_t compared = 4;
    const auto near = std::ranges::count_if(rows_, [&](const CellRow& row) {
      const auto step_after = [&](std::size_t k) {
        return std::abs(grid_.value(row, k + 1) - grid_.value(row, k));
      };
      double step = 0;
      for (std::size_t k = 1; k <= compared; ++k) step = std::fmax(step, step_after(column + k));
      return step_after(column) <= 2 * step;
    });
    return 4 * near >= 3 * std::ssize(rows_);
  }

  /// An empty or damaged first cell of the axis looks like one more cell of the corner, and the
  /// first point of each spectrum like a coordinate. But the others tell the spectra apart without
  /// it.
  void check_last_coordinate() const {
    if (first_ < 2 || title_->width < end_) return;
    const std::size_t column = first_ - 1;
    const std::string_view cell = grid_.text(*title_, column);
    const bool is_title = !cell.empty() && !grid_.text(*title_, 0).empty() &&
                          cell.find_first_of("0123456789") == std::string_view::npos;
    if (is_title) return;
    std::set<std::string> places;
    for (const CellRow& row : rows_) {
      std::string place;
      for (std::size_t k = 0; k < column; ++k) place.append(grid_.text(row, k)).push_back('\t');
      if (!places.insert(std::move(place)).second) return;
    }
    // A line scan has two coordinates, and each may rise, fall or stay.
    const std::vector<double> values = grid_.column_values(rows_, column);
    const bool is_ordered =
        std::ranges::is_sorted(values) || std::ranges::is_sorted(values, std::greater{});
    if (!is_ordered && runs_into_spectra(column))
      refuse_axis_cell(grid_, *title_, column, "rows if the column below is a coordinate");
    if (first_ > 2 && cell.empty())
      layout_.notes.push_back(
          fmt::format("line {}: the axis starts in column {}, so the {} columns before it were "
                      "taken as coordinates",
                      title_->line, first_ + 1, first_));
  }

  [[nodiscard]] bool is_named_gap(const CellRow& row, std::size_t column) const {
    return grid_.at(row, column).kind != CellKind::text && grid_.at(row, column).size > 0 &&
           !std::isfinite(grid_.value(row, column));
  }

  /// Orange names further columns after the axis, and gives their types in rows of their own.
  bool take_named_axis(const CellRow& row) {
    std::size_t end = row.width;
    while (end > 0 && grid_.at(row, end - 1).kind == CellKind::text) --end;
    CellRow numbered = row;
    numbered.width = static_cast<std::uint32_t>(end);
    const std::vector<double> axis = trailing_numbers(grid_, numbered);
    if (!is_axis(axis) || axis.size() > grid_.width) return false;
    if (end < row.width && (row.width < grid_.width || end > grid_.width)) return false;
    if (end < row.width) end_ = end;
    take_axis(row, axis);
    return true;
  }

  void take_axis(const CellRow& row, const std::vector<double>& axis) {
    title_ = &row;
    if (axis.empty() || axis.size() > end_) return;
    axis_ = axis;
    first_ = end_ - axis.size();
  }

  void find_axis() {
    if (has_our_title(0, "line, sample") && grid_.preamble.back().width == grid_.width)
      return take_axis(grid_.preamble.back(), trailing_numbers(grid_, grid_.preamble.back()));
    const std::size_t depth = std::min<std::size_t>(grid_.preamble.size(), 3);
    for (std::size_t up = 1; up <= depth; ++up) {
      const CellRow& row = grid_.preamble[grid_.preamble.size() - up];
      if (row.numbers == 0) continue;
      refuse_broken_axis(row);
      if (take_named_axis(row)) return;
      break;
    }
    if (rows_.size() < 2) return;
    refuse_broken_axis(rows_.front());
    const std::vector<double> axis = trailing_numbers(grid_, rows_.front());
    if (!is_axis(axis) && wanted_ != TableLayout::rows) return;
    take_axis(rows_.front(), axis);
    rows_ = rows_.subspan(1);
  }

  /// Where the first row and the first column could each be the axis.
  [[nodiscard]] bool prefers_rows() const {
    if (first_ > 1 || end_ < grid_.width) return true;
    const std::vector<double> down = grid_.column_values(rows_, 0);
    if (!could_be_axis(down)) return true;
    if (first_ == 0) return false;
    if (is_counter(axis_) != is_counter(down)) return is_counter(down);
    if (title_->width > axis_.size() && !grid_.text(*title_, 0).empty()) {
      throw Error(
          "both the first row and the first column could be the axis; give --layout rows or "
          "--layout columns");
    }
    layout_.notes.emplace_back(
        "the first row was taken as the axis and the first column as times, as LabSpec writes "
        "them; "
        "--layout columns reads the table the other way");
    return true;
  }

  [[nodiscard]] std::vector<Region> spectra(const Region& pattern) const {
    std::vector<std::size_t> keys;
    for (std::size_t column = 0; column < grid_.width; ++column) {
      if (column < first_ || column >= end_) keys.push_back(column);
    }
    RegionBuilder builder(rows_.size() * grid_.width);
    Trace trace;
    std::vector<Position> places;
    for (const CellRow& row : rows_) {
      grid_.fill(trace, end_ - first_, [&](std::size_t j) { return std::pair(&row, first_ + j); });
      if (keys.size() == 2)
        places.push_back({grid_.value(row, keys[0]), grid_.value(row, keys[1])});
      std::string label;
      for (const std::size_t column : keys) label.append(grid_.text(row, column)).push_back(' ');
      builder.add(pattern, axis_, trace, std::string(trim(label)));
    }
    std::vector<Region> regions = builder.finish();
    // Four points that a user picked in Orange are no image.
    if (regions.size() == 1 && (end_ == grid_.width || places.size() > 4))
      shape_as_image(regions.front(), places);
    return regions;
  }

  TextLayout& layout_;
  const CellGrid& grid_;
  TableLayout wanted_;
  Rows rows_;
  const CellRow* title_ = nullptr;
  std::vector<double> axis_;
  /// The columns that hold the spectra.
  std::size_t first_ = 0, end_;
};

}  // namespace

std::optional<std::vector<Region>> read_as_rows(TextLayout& layout, const CellGrid& grid,
                                                TableLayout wanted) {
  if (wanted == TableLayout::columns || wanted == TableLayout::bare_columns) return std::nullopt;
  // A few wavelengths of many scans are wider than they are long.
  const auto names_angles = [&](const CellRow& title) {
    return title.width == grid.width && title.width > 2 && names_psi(grid.whole_text(title)) &&
           (names_psi(grid.text(title, grid.width - 1)) ||
            names_delta(grid.text(title, grid.width - 1)));
  };
  if (wanted == TableLayout::automatic && std::ranges::any_of(grid.preamble, names_angles))
    return std::nullopt;
  return RowReader(layout, grid, wanted).read();
}

}  // namespace entrospec::io
