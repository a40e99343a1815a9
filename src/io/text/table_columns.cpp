// Tables with a spectrum in each column, or in long form.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/axis_ties.hpp"
#include "io/angle_names.hpp"
#include "io/dimensions.hpp"
#include "io/grid.hpp"
#include "io/text/csv_writer.hpp"
#include "io/text/sweeps.hpp"
#include "io/text/table.hpp"

namespace entrospec::io {
namespace {

class ColumnReader {
 public:
  ColumnReader(TextLayout& layout, CellGrid& grid, TableLayout wanted, std::size_t first_region)
      : layout_(layout),
        grid_(grid),
        titles_(grid),
        wanted_(wanted),
        first_region_(first_region),
        builder_(grid.rows.size() * grid.width) {}

  std::vector<Region> read() {
    const Rows titles = titles_.rows();
    if (wanted_ == TableLayout::automatic && !titles.empty()) refuse_data_as_title(titles.back());
    note_unread(layout_, grid_, could_be_data(titles) ? Rows() : titles);
    find_data_columns();
    has_psi_ = std::ranges::any_of(columns_, [&](std::size_t column) {
      return names_psi(titles_.of(column)) || starts_with_any_case(titles_.of(column), "psi");
    });
    if (!layout_.options.columns.empty()) {
      add_picked_columns();
    } else if (wanted_ == TableLayout::bare_columns || columns_.size() == 1) {
      add_columns(grid_.rows, {}, {}, columns_, 0);
      note_odd_columns(layout_, grid_, titles_, 0, columns_);
    } else {
      const std::size_t axis_column = find_axis_column();
      if (!is_our_long_form()) note_odd_columns(layout_, grid_, titles_, axis_column + 1, columns_);
      if (is_long(axis_column) || !add_with_further_axes(axis_column)) add_beside(axis_column);
      note_row_numbers(axis_column);
    }
    std::vector<Region> regions = builder_.finish();
    if (regions.empty()) {
      throw Error(fmt::format(
          "line {}: no column of numbers follows the axis; give --layout bare-columns if there "
          "is no axis",
          grid_.rows.front().line));
    }
    if (regions.size() == 1) shape_as_image(regions.front(), places_);
    return regions;
  }

 private:
  using Columns = std::span<const std::size_t>;

  /// A title counts before a number.
  [[nodiscard]] std::size_t column_named(const std::string& name) const {
    std::vector<std::size_t> found;
    std::vector<std::string> titles;
    for (std::size_t column = 0; column < grid_.width; ++column) {
      const std::string title = titles_.of(column);
      if (lower_case(title) == lower_case(name) ||
          lower_case(axis_from_title(title).name) == lower_case(name))
        found.push_back(column);
      if (!title.empty() && titles.size() < 40) titles.push_back(excerpt(title));
    }
    if (found.size() == 1) return found.front();
    if (const auto number = parse_count(name);
        found.empty() && number && *number >= 1 && *number <= grid_.width)
      return *number - 1;
    throw OptionError(fmt::format("--columns names {}, which is {} of the columns 1 to {}{}{}",
                                  excerpt(name), found.empty() ? "none" : "more than one",
                                  grid_.width, titles.empty() ? "" : ": ",
                                  fmt::join(titles, ", ")));
  }

  void add_picked_columns() {
    std::vector<std::size_t> picked;
    picked.reserve(layout_.options.columns.size());
    for (const std::string& name : layout_.options.columns) picked.push_back(column_named(name));
    if (wanted_ == TableLayout::bare_columns) return add_columns(grid_.rows, {}, {}, picked, 0);
    if (picked.size() < 2 || std::set(picked.begin(), picked.end()).size() < picked.size())
      throw OptionError(
          "--columns needs the axis and then other columns, each once; with --layout bare-columns "
          "there is no axis");
    add_sweeps(grid_.rows, pattern_for(picked.front(), picked.back()), picked.front(),
               Columns(picked).subspan(1), 0);
  }

  /// A title such as "about 3200.07" beside a number.
  [[nodiscard]] bool could_be_data(Rows titles) const {
    if (titles.empty() || titles.back().numbers == 0) return false;
    const auto words = split(grid_.text(titles.back(), 0), " ");
    return !words.empty() && parse_number(words.back()).has_value();
  }

  /// Numbers may name the columns. But those that run on into the data are a point whose axis
  /// value is damaged, and it would be lost.
  void refuse_data_as_title(const CellRow& title) const {
    const std::vector<double> numbers = trailing_numbers(grid_, title);
    if (numbers.empty() || numbers.size() + 1 != grid_.width || is_counter(numbers)) return;
    for (std::size_t column = 1; column < grid_.width; ++column) {
      const std::vector<double> below = grid_.column_values(first_rows(), column);
      double step = 0;
      for (std::size_t j = 1; j < below.size(); ++j)
        step = std::fmax(step, std::abs(below[j] - below[j - 1]));
      if (!(std::abs(numbers[column - 1] - below.front()) <= 2 * step)) return;
    }
    refuse_axis_cell(grid_, title, 0, "columns if this row names the columns");
  }

  [[nodiscard]] Rows first_rows() const {
    return Rows(grid_.rows).first(std::min(grid_.rows.size(), min_points));
  }

  /// Our own long form describes each value in the columns after it.
  [[nodiscard]] bool is_our_long_form() const {
    return titles_.of(0) == "region" && titles_.of(3) == "y" && titles_.of(4) == "axis";
  }

  void find_data_columns() {
    for (std::size_t column = 0; column < (is_our_long_form() ? 4 : grid_.width); ++column) {
      const auto is_number = [&](const CellRow& row) {
        return grid_.at(row, column).kind == CellKind::number;
      };
      const auto is_filled = [&](const CellRow& row) { return grid_.at(row, column).size > 0; };
      const bool all_missing = grid_.at(grid_.rows.front(), column).kind == CellKind::missing &&
                               std::ranges::any_of(grid_.rows, is_filled);
      if (all_missing || std::ranges::any_of(grid_.rows, is_number)) columns_.push_back(column);
    }
  }

  [[nodiscard]] bool is_axis_but_for_gaps(std::size_t column) const {
    std::vector<double> values = grid_.column_values(grid_.rows, column);
    std::erase_if(values, [](double x) { return !std::isfinite(x); });
    return is_axis(values);
  }

  /// As the time at which each energy was measured.
  [[nodiscard]] bool is_setting_before_axis(std::size_t column) const {
    if (!names_setting(titles_.of(column))) return false;
    const std::vector<std::size_t> axes = axes_after(column, grid_.rows);
    return !axes.empty() && axes.front() == column + 1;
  }

  /// The columns before the axis hold coordinates, labels or a row number.
  [[nodiscard]] std::size_t find_axis_column() const {
    if (is_our_long_form()) return 2;
    const Rows start = first_rows();
    std::size_t column = 0;
    for (; column + 2 < grid_.width; ++column) {
      const bool constant = std::ranges::all_of(start, [&](const CellRow& row) {
        return grid_.text(row, column) == grid_.text(start.front(), column);
      });
      const bool numbers_rows = !constant && !titles_.rows().empty() &&
                                is_counter(grid_.column_values(grid_.rows, column)) &&
                                is_axis_but_for_gaps(column + 1);
      if (!constant && !numbers_rows && !is_setting_before_axis(column) &&
          grid_.at(start.front(), column).kind != CellKind::text)
        break;
    }
    return column;
  }

  /// They could also be the axis, beside a spectrum that only rises.
  void note_row_numbers(std::size_t axis_column) const {
    const Axis axis = axis_from_title(titles_.of(axis_column));
    if (axis_column == 0 || is_long(axis_column)) return;
    if (is_setting_before_axis(axis_column - 1))
      return note_further_axes(std::array{axis_column - 1}, axis_column);
    if (is_spectral(axis) || !axis.unit.empty() || lower_case(axis.name) == "x") return;
    layout_.notes.push_back(fmt::format(
        "column {} was taken as the axis, and what is before it as the rows' numbers or labels; "
        "--columns picks the axis and the spectra",
        axis_column + 1));
  }

  [[nodiscard]] bool same_place(const CellRow& a, const CellRow& b, std::size_t keys) const {
    for (std::size_t column = 0; column < keys; ++column) {
      if (grid_.text(a, column) != grid_.text(b, column)) return false;
    }
    return true;
  }

  /// In long form the leading columns say which spectrum a row belongs to.
  [[nodiscard]] bool is_long(std::size_t axis_column) const {
    return axis_column > 0 && grid_.rows.size() > 1 &&
           same_place(grid_.rows[0], grid_.rows[1], axis_column);
  }

  /// Notes a spectrum's coordinates, and returns them as its label.
  std::string place_of(const CellRow& row, std::size_t keys) {
    if (keys == 2) places_.push_back({grid_.value(row, 0), grid_.value(row, 1)});
    std::string label;
    for (std::size_t column = 0; column < keys; ++column)
      label.append(grid_.text(row, column)).push_back(' ');
    return std::string(trim(label));
  }

  void add_columns(Rows rows, const Region& pattern, const std::vector<double>& axis,
                   Columns columns, std::size_t keys) {
    for (const std::size_t column : columns) {
      grid_.fill(trace_, rows.size(), [&](std::size_t j) { return std::pair(&rows[j], column); });
      const std::string title = titles_.of(column);
      const bool names_it = keys == 0 || columns.size() > 1;
      Region& region = builder_.add(
          pattern, axis, trace_,
          std::string(trim(place_of(rows.front(), keys) + " " + (names_it ? title : ""))));
      if (has_psi_ ? starts_with_any_case(title, "delta") || names_delta(title)
                   : names_only_delta(title))
        region.phases.push_back(region.labels.size() - 1);
      if (rows.data() != grid_.rows.data()) continue;
      titles_.find_quantity(layout_, column, first_region_ + builder_.regions() - 1);
    }
  }

  void add_sweeps(Rows rows, Region pattern, std::size_t axis_column, Columns columns,
                  std::size_t keys) {
    const std::vector<double> axis = grid_.column_values(rows, axis_column);
    const std::vector<double> distinct = separate_ties(axis);
    std::vector<std::size_t> lengths = sweeps_of(distinct);
    if (const auto gap = std::ranges::find_if_not(axis, [](double x) { return std::isfinite(x); });
        gap != axis.end()) {
      const CellRow& row = rows[gap - axis.begin()];
      pattern.axis.fault =
          fmt::format("line {}: the axis has a gap, {}; fill it in or remove the line", row.line,
                      excerpt(grid_.text(row, axis_column)));
      lengths = {rows.size()};
    } else if (lengths.empty()) {
      const std::size_t at = monotonic_length(distinct);
      pattern.axis.fault = fmt::format(
          "line {}: the axis goes from {} to {}, so it neither rises nor falls throughout; sort "
          "the rows, or give --layout bare-columns or bare-rows if there is no axis",
          rows[at].line, excerpt(grid_.text(rows[at - 1], axis_column)),
          excerpt(grid_.text(rows[at], axis_column)));
      lengths = {rows.size()};
    }
    auto start = axis.begin();
    for (const std::size_t length : lengths) {
      const auto stop = start + static_cast<std::ptrdiff_t>(length);
      add_columns(rows.subspan(start - axis.begin(), length), pattern, {start, stop}, columns,
                  keys);
      start = stop;
    }
  }

  [[nodiscard]] Region pattern_for(std::size_t axis_column, std::size_t last_column) const {
    Region pattern{.axis = axis_from_title(titles_.of(axis_column)),
                   .quantity = titles_.of(last_column, 1)};
    if (titles_.rows().size() == 2) pattern.axis.unit = titles_.of(axis_column, 1);
    return pattern;
  }

  [[nodiscard]] Columns columns_between(std::size_t before, std::size_t after) const {
    return {std::ranges::upper_bound(columns_, before), std::ranges::lower_bound(columns_, after)};
  }

  [[nodiscard]] std::vector<std::size_t> axes_after(std::size_t axis_column, Rows rows) const {
    const Columns columns(std::ranges::lower_bound(columns_, axis_column), columns_.end());
    if (columns.empty() || columns.front() != axis_column) return {};
    return further_axes(grid_, rows, titles_, columns);
  }

  void note_further_axes(Columns axes, std::size_t taken) const {
    std::vector<std::size_t> shown;
    for (const std::size_t column : axes.first(std::min<std::size_t>(axes.size(), 6)))
      shown.push_back(column + 1);
    layout_.notes.push_back(fmt::format(
        "{} {}{} {} too, and {} not filtered; the axis is column {}, {}. --columns picks another, "
        "and --layout bare-columns takes every column as a spectrum",
        axes.size() == 1 ? "column" : "columns", fmt::join(shown, ", "),
        shown.size() < axes.size() ? " and more" : "", axes.size() == 1 ? "is an axis" : "are axes",
        axes.size() == 1 ? "is" : "are", taken + 1, excerpt(titles_.of(taken))));
  }

  /// A long table may give its axis in several units.
  std::vector<std::size_t> spectra_beside(std::size_t axis_column, Rows rows, std::size_t keys) {
    const Columns all = columns_between(axis_column, grid_.width);
    const std::vector<std::size_t> axes =
        keys > 0 && titles_.exist() ? axes_after(axis_column, rows) : std::vector<std::size_t>{};
    if (axes.empty() || axes.size() == all.size()) return {all.begin(), all.end()};
    std::vector<std::size_t> columns;
    std::ranges::set_difference(all, axes, std::back_inserter(columns));
    note_further_axes(axes, axis_column);
    return columns;
  }

  void add_beside(std::size_t axis_column) {
    Region pattern = pattern_for(axis_column, grid_.width - 1);
    const std::size_t keys = is_long(axis_column) ? axis_column : 0;
    std::vector<std::size_t> columns;
    for (auto first = grid_.rows.begin(); first != grid_.rows.end();) {
      const auto end = std::find_if(first, grid_.rows.end(), [&](const CellRow& row) {
        return !same_place(*first, row, keys);
      });
      if (first == grid_.rows.begin()) columns = spectra_beside(axis_column, {first, end}, keys);
      if (keys > 0 && grid_.at(*first, 0).kind == CellKind::text)
        pattern.name = grid_.text(*first, 0);
      if (is_our_long_form()) {
        const auto stated = [&](std::size_t column) {
          const std::string_view cell = grid_.text(*first, column);
          return std::string(cell == unstated_cell ? "" : cell);
        };
        pattern.axis = {{}, stated(4), stated(5)};
        pattern.quantity = stated(6);
        pattern.conditions.step = stated(9);
      }
      add_sweeps({first, end}, pattern, axis_column, columns, keys);
      first = end;
    }
  }

  /// CasaXPS gives each spectrum twice: as counts by kinetic energy, and as a rate by binding
  /// energy.
  void add_casa_table(std::size_t binding_column) {
    const Region pattern{.axis = {{}, "Kinetic energy", "eV"}, .quantity = titles_.of(1)};
    add_columns(grid_.rows, pattern, grid_.column_values(grid_.rows, 0), std::array{std::size_t{1}},
                0);
    Trace rates;
    grid_.fill(rates, grid_.rows.size(),
               [&](std::size_t j) { return std::pair(&grid_.rows[j], binding_column + 1); });
    titles_.find_quantity(layout_, binding_column + 1, first_region_);
    std::vector<double> factors = rates.values;
    for (std::size_t j = 0; j < factors.size(); ++j) factors[j] /= trace_.values[j];
    const auto known =
        std::ranges::find_if(factors, [](double factor) { return std::isnormal(factor); });
    double before = known == factors.end() ? 1 : *known;
    for (double& factor : factors) before = factor = std::isnormal(factor) ? factor : before;
    layout_.mirrors.push_back({first_region_, std::move(rates.spans), std::move(factors)});
    if (columns_.size() > 4)
      layout_.notes.emplace_back("the fitted curves beside the measured one are left as they are");
  }

  bool add_with_further_axes(std::size_t axis_column) {
    std::vector<std::size_t> axes = axes_after(axis_column, grid_.rows);
    if (axes.empty()) return false;
    if (axes.size() == 1 && lower_case(titles_.of(0)) == "k.e." &&
        lower_case(titles_.of(axes[0])) == "b.e." && axes[0] > 1 && axes[0] + 1 < grid_.width) {
      add_casa_table(axes[0]);
      return true;
    }
    axes.push_back(grid_.width);
    std::vector<std::pair<std::size_t, Columns>> groups;
    for (std::size_t before = axis_column; const std::size_t next : axes) {
      const Columns columns = columns_between(std::exchange(before, next), next);
      // Of two axes side by side, the first counts.
      if (!columns.empty()) groups.emplace_back(std::exchange(axis_column, next), columns);
    }
    if (groups.empty()) return false;
    for (const auto& [axis, columns] : groups) add_group(axis, columns, groups.size() > 1);
    // One that has spectra of its own is not left out.
    axes.pop_back();
    for (const auto& [axis, columns] : groups) std::erase(axes, axis);
    if (!axes.empty()) note_further_axes(axes, groups.front().first);
    return true;
  }

  void add_group(std::size_t axis_column, Columns columns, bool is_named) {
    Rows rows = grid_.rows;
    const auto is_blank = [&](std::size_t column) {
      return std::isnan(grid_.value(rows.back(), column));
    };
    while (rows.size() > 1 && is_blank(axis_column) && std::ranges::all_of(columns, is_blank))
      rows = rows.first(rows.size() - 1);
    Region pattern = pattern_for(axis_column, columns.back());
    if (is_named && columns.size() == 1) pattern.name = titles_.of(columns.front());
    builder_.start_new();
    add_sweeps(rows, pattern, axis_column, columns, 0);
  }

  TextLayout& layout_;
  const CellGrid& grid_;
  ColumnTitles titles_;
  TableLayout wanted_;
  std::size_t first_region_;
  RegionBuilder builder_;
  Trace trace_;
  /// Those that hold numbers.
  std::vector<std::size_t> columns_;
  std::vector<Position> places_;
  bool has_psi_ = false;
};

}  // namespace

std::vector<Region> read_as_columns(TextLayout& layout, CellGrid& grid, TableLayout wanted,
                                    std::size_t first_region) {
  return ColumnReader(layout, grid, wanted, first_region).read();
}

}  // namespace entrospec::io
