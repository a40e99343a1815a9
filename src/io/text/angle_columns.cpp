#include "io/text/angle_columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "io/angle_names.hpp"
#include "io/left_out.hpp"
#include "io/text/sweeps.hpp"
#include "io/text/table.hpp"

namespace entrospec::io {
namespace {

/// A heading's cells, or else its words, since it may part them otherwise than the data do.
std::vector<std::string_view> column_names(const CellGrid& grid, const CellRow& row) {
  std::vector<std::string_view> names(row.width);
  for (std::size_t column = 0; column < row.width; ++column) names[column] = grid.text(row, column);
  if (!names.empty() && names.front() == "#") names.erase(names.begin());
  if (names.size() < grid.width) names = split(grid.whole_text(row), " \t,;#");
  if (names.size() < grid.width ||
      names.size() > std::max<std::size_t>(grid.width, grid.rows.front().full_width))
    return {};
  names.resize(grid.width);
  for (std::string_view& name : names) name = trim(name.substr(name.starts_with('#') ? 1 : 0));
  return names;
}

bool names_spectral_axis(std::string_view name) {
  return has_word(name, {"lambda", "λ", "wavelength", "wvl", "wl", "energy", "wavenumber"}) ||
         (!name.empty() && axis_from_title(name).name.empty());
}

/// Whether the column's text, with the setting, tells whole sweeps apart that the setting does not.
/// `sweep_of` numbers each row's sweep, and is refined if so.
bool tells_sweeps_apart(const CellGrid& grid, std::size_t column, std::size_t points,
                        std::vector<std::size_t>& sweep_of) {
  std::map<std::pair<std::size_t, std::string_view>, std::size_t> numbers;
  std::vector<std::size_t> refined;
  std::vector<std::size_t> sizes;
  for (const CellRow& row : grid.rows) {
    const std::pair key(sweep_of[refined.size()], grid.text(row, column));
    refined.push_back(numbers.try_emplace(key, numbers.size()).first->second);
    if (numbers.size() * points > grid.rows.size()) return false;
    sizes.resize(numbers.size());
    ++sizes[refined.back()];
  }
  if (numbers.size() == std::ranges::max(sweep_of) + 1 ||
      std::ranges::any_of(sizes, [&](std::size_t size) { return size % points != 0; }))
    return false;
  sweep_of = std::move(refined);
  return true;
}

/// Any other column that does, such as a temperature or a place.
void add_keys(const CellGrid& grid, const std::vector<std::string_view>& names,
              const std::vector<std::size_t>& others, AngleColumns& columns) {
  std::set<std::string_view> wavelengths;
  std::map<AngleSpectra::Setting, std::size_t> settings;
  std::vector<std::size_t> sweep_of;
  for (const CellRow& row : grid.rows) {
    wavelengths.insert(grid.text(row, columns.axis_column));
    sweep_of.push_back(
        settings.try_emplace(columns.setting_of(grid, row), settings.size()).first->second);
  }
  std::optional<std::size_t> x;
  std::optional<std::size_t> y;
  for (const std::size_t column : others) {
    if (!tells_sweeps_apart(grid, column, wavelengths.size(), sweep_of)) {
      columns.unread.emplace_back(names[column]);
      continue;
    }
    columns.keys.emplace_back(column, axis_from_title(names[column]).name);
    if (has_word(names[column], {"x"})) x = column;
    if (has_word(names[column], {"y"})) y = column;
  }
  if (x && y) columns.place = {*x, *y};
}

std::optional<AngleColumns> columns_named(const CellGrid& grid,
                                          const std::vector<std::string_view>& names) {
  AngleColumns columns;
  std::optional<std::size_t> axis;
  std::optional<std::size_t>& angle = columns.angle;
  std::vector<std::size_t> others;
  for (std::size_t column = 0; column < names.size(); ++column) {
    const std::string_view name = names[column];
    const std::string lower = lower_case(name);
    if (names_psi(name) != names_delta(name)) {
      auto& place = (names_error(name) ? columns.errors : columns.values)[names_psi(name) ? 0 : 1];
      // A column for each angle is a wide table.
      if (place && !names_error(name)) return std::nullopt;
      place = column;
    } else if (!angle && (names_incidence(name) || has_word(name, {"theta", "θ"}))) {
      angle = column;
    } else if (!axis && names_spectral_axis(name)) {
      axis = column;
    } else if (lower == "roiidx" || lower == "zone") {
      columns.keys.emplace_back(column, lower == "zone" ? "zone" : "ROI");
    } else {
      others.push_back(column);
    }
  }
  const bool names_place = std::ranges::all_of(std::array{"x", "y"}, [&](const char* word) {
    return std::ranges::any_of(others,
                               [&](std::size_t column) { return has_word(names[column], {word}); });
  });
  if (!axis || !(angle || names_place) || (!columns.values[0] && !columns.values[1]))
    return std::nullopt;
  columns.axis_column = *axis;
  // A site's number or time tells the sweeps apart too, and would leave X and Y nothing to tell.
  std::ranges::stable_sort(others, {}, [&](std::size_t column) {
    return !has_word(names[column], {"x", "y"});
  });
  if (!others.empty()) add_keys(grid, names, others, columns);
  if (!angle && !columns.place) return std::nullopt;
  columns.axis = axis_from_title(names[*axis]);
  if (columns.axis.name.empty() || lower_case(columns.axis.name) == "lambda")
    columns.axis.name = columns.axis.unit.ends_with("eV") ? "Energy" : "Wavelength";
  return columns;
}

/// Whether the numbers themselves show a wavelength, an angle of incidence, Psi and Delta.
bool fits_angle_columns(const CellGrid& grid, std::size_t axis, std::size_t angle) {
  std::map<double, std::vector<double>> sweeps;
  for (const CellRow& row : grid.rows) {
    const double incidence = grid.value(row, angle);
    const double psi = grid.value(row, 2);
    const double delta = grid.value(row, 3);
    if (!(incidence >= 20 && incidence <= 90 && grid.value(row, axis) > 0) || psi < 0 || psi > 90 ||
        delta < -180 || delta > 360)
      return false;
    sweeps[incidence].push_back(grid.value(row, axis));
  }
  const std::vector<double>& first = sweeps.begin()->second;
  return first.size() >= 3 && monotonic_length(first) == first.size() &&
         std::ranges::all_of(sweeps, [&](const auto& sweep) { return sweep.second == first; });
}

std::optional<AngleColumns> unnamed_angle_columns(const CellGrid& grid) {
  if ((grid.width != 4 && grid.width != 6) ||
      (!grid.preamble.empty() && grid.preamble.back().width == grid.width))
    return std::nullopt;
  for (const std::size_t axis : {0, 1}) {
    if (!fits_angle_columns(grid, axis, 1 - axis)) continue;
    AngleColumns columns{.axis_column = axis, .angle = 1 - axis, .axis = {}, .values = {2, 3}};
    if (grid.width == 6) columns.errors = {4, 5};
    return columns;
  }
  return std::nullopt;
}

}  // namespace

AngleSpectra::Setting AngleColumns::setting_of(const CellGrid& grid, const CellRow& row) const {
  for (const std::size_t column : {axis_column, angle.value_or(axis_column)}) {
    if (!std::isfinite(grid.value(row, column))) grid.refuse(row, column);
  }
  std::string tag;
  for (const auto& [column, name] : keys)
    tag += fmt::format("{}{} {}", tag.empty() ? "" : " ", name, grid.text(row, column));
  return {angle ? grid.value(row, *angle) : unstated_incidence, tag};
}

std::optional<AngleColumns> named_angle_columns(const CellGrid& grid) {
  for (std::size_t up = 1; up <= std::min<std::size_t>(grid.preamble.size(), 2); ++up) {
    const CellRow& title = grid.preamble[grid.preamble.size() - up];
    auto columns = columns_named(grid, column_names(grid, title));
    if (!columns) continue;
    columns->title = &title;
    if (const auto units = column_names(grid, grid.preamble.back()); up == 2 && !units.empty())
      columns->axis.unit = units[columns->axis_column];
    return columns;
  }
  return std::nullopt;
}

std::vector<Region> read_angle_columns(TextLayout& layout, const CellGrid& grid,
                                       const AngleColumns& columns) {
  AngleSpectra spectra(layout);
  for (const CellRow& row : grid.rows) {
    const AngleSpectra::Setting setting = columns.setting_of(grid, row);
    if (const auto& place = columns.place)
      spectra.set_place(setting, {grid.value(row, place->at(0)), grid.value(row, place->at(1))});
    for (std::size_t k = 0; k < 2; ++k) {
      const auto column = columns.values[k];
      const auto errors = columns.errors[k];
      if (!column) continue;
      spectra.add(angle_quantities[k], setting, grid.value(row, columns.axis_column),
                  grid.number(row, *column),
                  errors ? std::optional(grid.value(row, *errors)) : std::nullopt);
    }
  }
  note_unread(layout, grid, {});
  note_left_out(layout.notes, "column", columns.unread);
  return spectra.regions(columns.axis);
}

std::optional<std::vector<Region>> read_as_angles(TextLayout& layout, const CellGrid& grid) {
  auto columns = named_angle_columns(grid);
  if (columns && (!columns->values[0] || !columns->values[1])) return std::nullopt;
  if (!columns) columns = unnamed_angle_columns(grid);
  if (!columns) return std::nullopt;
  if (columns->title == nullptr) {
    layout.notes.emplace_back(
        "the columns were taken as wavelength and angle, Psi and Delta; --layout columns reads "
        "them as plain spectra");
  }
  return read_angle_columns(layout, grid, *columns);
}

}  // namespace entrospec::io
