// Sentech's text export: "; WAVELENGTH" and an angle for each column, and then Psi and Delta in
// pairs, or 16 Mueller elements.
#include <fmt/format.h>

#include "io/text/angle_spectra.hpp"
#include "io/text/table_titles.hpp"

namespace entrospec::io {

std::vector<Region> parse_sentech(TextLayout& layout) {
  Lines lines(layout.text.content);
  std::string_view heading;
  while (heading.empty()) heading = lines.need("its first line");
  const auto words = split(heading, " \t;");
  const CellGrid grid(layout, read_cells(layout, lines, layout.options.decimal));
  if (words.size() != grid.width || grid.width < 3) {
    lines.fail(fmt::format("there are {} angles for {} columns of values",
                           std::max<std::size_t>(words.size(), 1) - 1, grid.width - 1));
  }
  AngleSpectra spectra(layout);
  for (std::size_t first = 1, end = 1; first < grid.width; first = end) {
    while (end < grid.width && words[end] == words[first]) ++end;
    const double angle = lines.to_number(words[first], "an angle");
    // The elements are given relative to the first.
    const bool is_mueller = (end - first) % 16 == 0 && grid.value(grid.rows.front(), first) == 1;
    if ((end - first) % 2 != 0 || !std::isfinite(angle)) {
      lines.fail(fmt::format(
          "{} columns have the angle {}, so they are neither Psi and Delta nor a Mueller matrix",
          end - first, angle));
    }
    for (std::size_t k = 0; k < end - first; ++k) {
      const std::string name = is_mueller ? fmt::format("mm{}{}", k / 4 % 4 + 1, k % 4 + 1)
                                          : (k % 2 == 0 ? "Psi" : "Delta");
      for (const CellRow& row : grid.rows)
        spectra.add(name, {angle, ""}, grid.number(row, 0).value, grid.number(row, first + k));
    }
  }
  note_unread(layout, grid, {});
  return spectra.regions(lower_case(words[0]) == "energy" ? Axis{{}, "Energy", "eV"}
                                                          : Axis{{}, "Wavelength", "nm"});
}

}  // namespace entrospec::io
