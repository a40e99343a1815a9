// Tells the further axes of a table, as in x, y, x, y, from its spectra.
#include <algorithm>
#include <cmath>

#include "base/axis_step.hpp"
#include "io/angle_names.hpp"
#include "io/text/sweeps.hpp"
#include "io/text/table.hpp"

namespace entrospec::io {
namespace {

std::vector<double> filled_part(const CellGrid& grid, Rows rows, std::size_t column) {
  std::vector<double> values;
  for (const CellRow& row : rows) {
    if (std::isnan(grid.value(row, column))) break;
    values.push_back(grid.value(row, column));
    if (values.size() == min_points && monotonic_length(values) < min_points) return {};
  }
  return values;
}

bool is_evenly_spaced(const std::vector<double>& values) {
  if (!is_axis(values)) return false;
  const double step = mean_step(values);
  return std::ranges::adjacent_find(values, [step](double a, double b) {
           return std::abs(b - a - step) > 0.2 * std::abs(step);
         }) == values.end();
}

bool names_another_axis(std::string_view title, std::string_view first_title) {
  if (title.empty() || std::isdigit(static_cast<unsigned char>(title.front())) != 0) return false;
  if (title == first_title) return true;
  const std::initializer_list<std::string_view> kinds{
      "x", "be", "ke", "energy", "wavelength", "wavenumber", "lambda", "shift"};
  if (std::ranges::any_of(kinds, [&](std::string_view kind) {
        return has_word(title, {kind}) && has_word(first_title, {kind});
      }))
    return true;
  const std::string name = lower_case(axis_from_title(title).name);
  const std::initializer_list<std::string_view> names{"",
                                                      "b.e.",
                                                      "k.e.",
                                                      "binding energy",
                                                      "kinetic energy",
                                                      "photon energy",
                                                      "raman shift",
                                                      "ramanshift",
                                                      "pixel",
                                                      "frequency"};
  return std::ranges::count(kinds, name) + std::ranges::count(names, name) > 0 && name != "x" &&
         name != "shift";
}

}  // namespace

std::vector<std::size_t> further_axes(const CellGrid& grid, Rows rows, const ColumnTitles& titles,
                                      std::span<const std::size_t> columns) {
  std::vector<std::size_t> axes;
  if (columns.size() < 3) return axes;
  if (titles.exist()) {
    for (const std::size_t column : columns.subspan(1)) {
      if (names_another_axis(titles.of(column), titles.of(columns.front())) &&
          is_axis(filled_part(grid, rows, column)))
        axes.push_back(column);
    }
    return axes;
  }
  // With no titles, only a strict alternation tells.
  if (columns.size() % 2 != 0 || is_evenly_spaced(filled_part(grid, rows, columns[1]))) return axes;
  for (std::size_t k = 2; k < columns.size(); k += 2) {
    if (!is_evenly_spaced(filled_part(grid, rows, columns[k]))) return {};
    axes.push_back(columns[k]);
  }
  return axes;
}

}  // namespace entrospec::io
