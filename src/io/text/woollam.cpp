// The text exports of CompleteEASE and WVASE. A row of ellipsometric data is
// [E] wavelength, angle, Psi, Delta, their errors [, time], and one of a Mueller element is
// mm12 wavelength, angle, value, its error [, time]. A row of an intensity, such as pR, is like
// that. One kind of measurement is read from a file, and its other rows are left alone.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "io/left_out.hpp"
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

/// In the order in which they are looked for. Ellipsometers log intensities beside their angles.
enum class Measurement : std::uint8_t { standard, generalised, intensity };

/// The names of a row's values, if its tag is of that measurement.
std::vector<std::string> value_names(const std::string& tag, Measurement wanted) {
  if (wanted == Measurement::standard && is_mueller_tag(tag)) return {tag};
  // AnE is the same ratio as E, of an anisotropic sample.
  if (wanted == Measurement::standard ? tag.empty() || tag == "e"
                                      : wanted == Measurement::generalised && tag == "ane")
    return {"Psi", "Delta"};
  // The polarisation, R or T, and perhaps letters for the back side.
  if (wanted != Measurement::intensity || tag.size() < 2 || tag.size() > 4 ||
      tag.find_first_of("psu") != 0 || (tag[1] != 'r' && tag[1] != 't') ||
      tag.find_first_not_of("br", 2) != std::string::npos)
    return {};
  return {fmt::format("{}{}{}", tag[0], tag[1] == 'r' ? 'R' : 'T', tag.substr(2))};
}

/// `names` are those of the row's values.
void add_woollam_row(const Lines& lines, std::string_view row, std::span<const std::string> names,
                     bool dynamic, AngleSpectra& spectra) {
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

bool names_method(std::string_view line) {
  return starts_with_any_case(trim(line), "vasemethod") ||
         starts_with_any_case(trim(line), "rtmethod[");
}

/// The title comes first, and may be anything, numbers too.
void pass_woollam_title(TextLayout& layout, Lines& lines) {
  const std::string_view title = lines.next();
  if (names_method(title)) {
    layout.comments.push_back({0, "", std::string(lines.ending())});
    return;
  }
  layout.comments.push_back({static_cast<std::uint32_t>(title.size()), " [", "]"});
  while (!lines.done() && !names_method(lines.next())) {
  }
}

struct Heading {
  Axis axis;
  bool dynamic;
};

Heading read_woollam_heading(Lines& lines) {
  bool dynamic = false;
  while (!lines.done()) {
    const std::string_view line = trim(lines.next());
    dynamic = dynamic || lower_case(line) == "dynamic";
    if (const auto axis = woollam_axis(line)) return {*axis, dynamic};
    if (parse_number(line.substr(0, line.find_first_of(" \t"))))
      lines.fail("the data start before a line that gives their unit: nm, Angstroms, eV or 1/cm");
  }
  lines.fail("no line gives the unit of the data: nm, Angstroms, eV or 1/cm");
}

/// Returns the tags of the rows that are not of that measurement.
std::vector<std::string> read_woollam_rows(Lines lines, bool dynamic, Measurement wanted,
                                           AngleSpectra& spectra) {
  std::vector<std::string> other_tags;
  while (!lines.done()) {
    const std::string_view line = trim(lines.next());
    if (line.empty()) continue;
    const bool tagged = std::isalpha(static_cast<unsigned char>(line.front())) != 0;
    const std::string_view tag = line.substr(0, tagged ? line.find_first_of(" \t") : 0);
    if (const auto names = value_names(lower_case(tag), wanted); !names.empty()) {
      add_woollam_row(lines, trim(line.substr(tag.size())), names, dynamic, spectra);
    } else if (other_tags.empty() || other_tags.back() != tag) {
      other_tags.emplace_back(tag);
    }
  }
  return other_tags;
}

}  // namespace

std::vector<Region> parse_woollam(TextLayout& layout) {
  Lines lines(layout.text.content);
  pass_woollam_title(layout, lines);
  const Heading heading = read_woollam_heading(lines);
  std::vector<std::string> other_tags;
  using enum Measurement;
  for (const Measurement wanted : {standard, generalised, intensity}) {
    AngleSpectra spectra(layout);
    other_tags = read_woollam_rows(lines, heading.dynamic, wanted, spectra);
    std::vector<Region> regions = spectra.regions(heading.axis);
    if (regions.empty()) continue;
    if (!other_tags.empty())
      layout.notes.push_back(
          fmt::format("rows tagged {} are left as they are", listed_names(other_tags)));
    return regions;
  }
  if (other_tags.empty()) return {};
  throw Error(
      fmt::format("it has only rows tagged {}, which are not read; export Psi and Delta, Mueller "
                  "elements, a reflectance or a transmittance",
                  listed_names(other_tags)));
}

}  // namespace entrospec::io
