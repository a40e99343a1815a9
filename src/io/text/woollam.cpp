// The text exports of CompleteEASE and WVASE. A row of ellipsometric data is
// [E] wavelength, angle, Psi, Delta, their errors [, time], and one of a Mueller element is
// mm12 wavelength, angle, value, its error [, time]. Rows with other tags are left alone.
#include <fmt/format.h>

#include <cmath>
#include <set>

#include "io/text/angle_spectra.hpp"
#include "io/text/text_formats.hpp"

namespace entrospec::io {
namespace {

std::optional<Axis> woollam_axis(std::string_view line) {
  const std::string unit = lower_case(line);
  if (unit == "nm") return Axis{{}, "Wavelength", "nm"};
  if (unit.starts_with("angstrom") || unit == "a" || unit == "Å")
    return Axis{{}, "Wavelength", "Å"};
  if (unit == "um" || unit == "µm" || unit.starts_with("micron"))
    return Axis{{}, "Wavelength", "µm"};
  if (unit == "ev") return Axis{{}, "Energy", "eV"};
  if (unit == "1/cm" || unit == "cm-1") return Axis{{}, "Wavenumber", "cm-1"};
  return std::nullopt;
}

bool is_mueller_tag(const std::string& tag) {
  return tag.size() == 4 && tag.starts_with("mm") &&
         tag.find_first_not_of("1234", 2) == std::string::npos;
}

/// `names` are those of the row's values.
void add_woollam_row(const Lines& lines, std::string_view row,
                     std::span<const std::string_view> names, bool dynamic, AngleSpectra& spectra) {
  const auto cells = split(row, " \t");
  const std::size_t needed = 2 + names.size() + (dynamic ? 1 : 0);
  if (cells.size() < needed) {
    lines.fail(fmt::format("a row needs wavelength, angle, {}{}, not {}", fmt::join(names, ", "),
                           dynamic ? " and time" : "", excerpt(row)));
  }
  if (row.substr(0, cells[1 + names.size()].data() - row.data()).find("\t\t") !=
      std::string_view::npos)
    lines.fail("a cell is empty; write NaN for a missing value");
  const double x = lines.to_number(cells[0], "the wavelength");
  const double angle = lines.to_number(cells[1], "the angle");
  const double time = dynamic ? lines.to_number(cells.back(), "the time") : 0;
  if (!std::isfinite(angle + time)) lines.fail("the angle and the time must be finite");
  const AngleSpectra::Setting setting{angle, dynamic ? fmt::format("{} min", time) : ""};
  for (std::size_t k = 0; k < names.size(); ++k) {
    std::optional<double> error;
    if (cells.size() >= needed + names.size())
      error = parse_number(cells[2 + names.size() + k]).value_or(NAN);
    spectra.add(names[k], setting, x, {lines.to_value(cells[2 + k], names[k]), cells[2 + k]},
                error);
  }
}

/// The title comes first, and may be anything, numbers too.
void pass_woollam_title(TextLayout& layout, Lines& lines) {
  const std::string_view title = lines.next();
  if (starts_with_any_case(trim(title), "vasemethod")) {
    layout.comments.push_back({0, "", std::string(lines.ending())});
    return;
  }
  layout.comments.push_back({static_cast<std::uint32_t>(title.size()), " [", "]"});
  while (!lines.done() && !starts_with_any_case(trim(lines.next()), "vasemethod")) {
  }
}

}  // namespace

std::vector<Region> parse_woollam(TextLayout& layout) {
  Lines lines(layout.text.content);
  pass_woollam_title(layout, lines);
  std::optional<Axis> axis;
  bool dynamic = false;
  AngleSpectra spectra(layout);
  std::set<std::string> other_tags;
  while (!lines.done()) {
    const std::string_view line = trim(lines.next());
    if (line.empty()) continue;
    if (!axis) {
      dynamic = dynamic || lower_case(line) == "dynamic";
      axis = woollam_axis(line);
      if (!axis && parse_number(line.substr(0, line.find_first_of(" \t")))) {
        lines.fail("the data start before a line that gives their unit: nm, Angstroms, eV or 1/cm");
      }
      continue;
    }
    const bool tagged = std::isalpha(static_cast<unsigned char>(line.front())) != 0;
    const std::size_t tag_size = tagged ? std::min(line.find_first_of(" \t"), line.size()) : 0;
    const std::string tag = lower_case(line.substr(0, tag_size));
    const std::string_view row = trim(line.substr(tag_size));
    if (!tagged || tag == "e") {
      add_woollam_row(lines, row, std::array<std::string_view, 2>{"Psi", "Delta"}, dynamic,
                      spectra);
    } else if (is_mueller_tag(tag)) {
      add_woollam_row(lines, row, std::array<std::string_view, 1>{tag}, dynamic, spectra);
    } else if (other_tags.size() < 8) {
      other_tags.insert(excerpt(line.substr(0, tag_size)));
    }
  }
  if (!axis) lines.fail("no line gives the unit of the data: nm, Angstroms, eV or 1/cm");
  if (!other_tags.empty())
    layout.notes.push_back(
        fmt::format("rows tagged {} are left as they are", fmt::join(other_tags, ", ")));
  return spectra.regions(*axis);
}

}  // namespace entrospec::io
