// The text export of Horiba's ellipsometers. Each "# KEY:" line has its value on the lines below. A
// spectrum's DATA are a line of titles, and a row for each wavelength.
#include <fmt/format.h>

#include <cmath>

#include "io/left_out.hpp"
#include "io/text/angle_spectra.hpp"
#include "io/text/text_formats.hpp"

namespace entrospec::io {
namespace {

/// Empty for a column that is a setting, or follows from the others.
std::string horiba_quantity(std::string_view title) {
  const std::string lower = lower_case(title);
  if (lower == "psi" || lower == "delta") return lower == "psi" ? "Psi" : "Delta";
  const bool is_element = lower.size() == 9 && lower.starts_with("mueller") &&
                          lower.find_first_not_of("1234", 7) == std::string::npos;
  return is_element ? "mm" + lower.substr(7) : "";
}

Axis horiba_axis(const Lines& lines, std::string_view unit) {
  const std::string lower = lower_case(unit);
  if (lower == "ev") return {{}, "Energy", "eV"};
  if (lower == "nm" || lower == "um" || lower == "µm") return {{}, "Wavelength", lower};
  if (lower != "cm-1")
    lines.fail(fmt::format("the first column must be nm, um, eV or cm-1, not {}", excerpt(unit)));
  return {{}, "Wavenumber", lower};
}

/// Reads up to the next key, and returns how many rows there were.
std::size_t read_horiba_rows(Lines& lines, const std::vector<std::string_view>& titles,
                             double angle, AngleSpectra& spectra) {
  std::size_t rows = 0;
  while (!lines.done() && !trim(lines.rest().substr(0, 64)).starts_with('#')) {
    const auto cells = split(trim(lines.next()), " \t");
    if (cells.empty()) continue;
    if (cells.size() != titles.size())
      lines.fail(fmt::format("the row has {} values for {} titles", cells.size(), titles.size()));
    const double x = lines.to_number(cells[0], "the wavelength");
    for (std::size_t k = 1; k < cells.size(); ++k) {
      if (const std::string name = horiba_quantity(titles[k]); !name.empty())
        spectra.add(name, {angle, ""}, x, {lines.to_value(cells[k], name), cells[k]});
    }
    ++rows;
  }
  return rows;
}

}  // namespace

std::vector<Region> parse_horiba(TextLayout& layout) {
  Lines lines(layout.text.content);
  AngleSpectra spectra(layout);
  Axis axis;
  std::vector<std::string> settings;
  double angle = NAN;
  std::optional<std::size_t> points;
  while (!lines.done()) {
    const std::string key = lower_case(trim(lines.next()));
    if (key.starts_with("# incidence angle:")) {
      const std::string_view value = lines.need("the angle of incidence");
      angle = lines.to_number(value.substr(0, value.find_first_not_of("0123456789.,")),
                              "the angle of incidence");
    }
    if (key.starts_with("# number of points:"))
      points = lines.to_count(lines.need("the number of points"), "the number of points");
    if (!key.starts_with("# data:")) continue;
    const auto titles = split(lines.need("the titles of the data"), " \t");
    if (titles.empty() || !std::isfinite(angle))
      lines.fail("the data need titles, and an angle of incidence above them");
    const Axis own = horiba_axis(lines, titles.front());
    if (!axis.unit.empty() && own.unit != axis.unit)
      lines.fail("the spectra differ in their axes' units");
    axis = own;
    for (const std::string_view title : std::span(titles).subspan(1)) {
      if (horiba_quantity(title).empty()) settings.emplace_back(title);
    }
    if (const std::size_t rows = read_horiba_rows(lines, titles, angle, spectra);
        rows != points.value_or(rows))
      lines.fail(
          fmt::format("the number of points is {}, but {} rows follow", points.value_or(0), rows));
  }
  layout.comments.push_back({0, "# ", std::string(lines.ending().empty() ? "\n" : lines.ending())});
  note_left_out(layout.notes, "column", settings);
  return spectra.regions(axis);
}

}  // namespace entrospec::io
