// Which columns of an ellipsometer's table hold what. All others are settings, and stay as they
// are.
#pragma once

#include "io/text/angle_spectra.hpp"
#include "io/text/cell_grid.hpp"

namespace entrospec::io {

struct AngleColumns {
  std::size_t axis_column = 0;
  /// Only a table with X and Y may lack it.
  std::optional<std::size_t> angle{};
  Axis axis{{}, "Wavelength"};
  /// Of Psi, and of Delta.
  std::array<std::optional<std::size_t>, 2> values{}, errors{};
  /// Those that tell spectra of one angle apart, with their names.
  std::vector<std::pair<std::size_t, std::string>> keys{};
  /// X and Y on the sample, which are keys too.
  std::optional<std::array<std::size_t, 2>> place{};
  /// The titles of the other columns.
  std::vector<std::string> unread{};
  /// The row that names them, if one does.
  const CellRow* title = nullptr;

  [[nodiscard]] AngleSpectra::Setting setting_of(const CellGrid& grid, const CellRow& row) const;
};

inline constexpr std::array<const char*, 2> angle_quantities{"Psi", "Delta"};

/// From the titles, in any order and case. Nothing without a wavelength, Psi or Delta, and an
/// angle or a place.
std::optional<AngleColumns> named_angle_columns(const CellGrid& grid);

std::vector<Region> read_angle_columns(TextLayout& layout, const CellGrid& grid,
                                       const AngleColumns& columns);

}  // namespace entrospec::io
