// The text exports of CompleteEASE and WVASE. A row of ellipsometric data is
// [E] wavelength, angle, Psi, Delta, their errors [, time]; rows with other tags are left alone.
#include <fmt/core.h>

#include <cmath>
#include <map>

#include "io/text/text_formats.hpp"
#include "io/text/trace.hpp"

namespace entrospec::io {
namespace {

struct Measurement {
  double angle;
  std::optional<double> time;
  std::vector<double> axis{};
  Trace psi{}, delta{};
  std::vector<double> psi_errors{}, delta_errors{};
};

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

std::vector<Region> woollam_regions(const std::vector<Measurement>& measurements,
                                    const Axis& axis) {
  RegionBuilder builder;
  std::vector<std::vector<double>> errors;
  for (const bool is_delta : {false, true}) {
    const Region pattern{.name = is_delta ? "Delta" : "Psi",
                         .aliases = {is_delta ? "Δ" : "Ψ"},
                         .axis = axis,
                         .quantity = is_delta ? "Delta (deg)" : "Psi (deg)"};
    for (const Measurement& measurement : measurements) {
      std::string label = fmt::format("{} deg", measurement.angle);
      if (measurement.time) label += fmt::format(" {} min", *measurement.time);
      Region& region = builder.add(pattern, measurement.axis,
                                   is_delta ? measurement.delta : measurement.psi, label);
      if (region.incidence.empty()) errors.emplace_back();
      const std::vector<double>& own = is_delta ? measurement.delta_errors : measurement.psi_errors;
      errors.back().insert(errors.back().end(), own.begin(), own.end());
      if (is_delta) region.phases.push_back(region.incidence.size());
      region.incidence.push_back(measurement.angle);
    }
  }
  std::vector<Region> regions = builder.finish();
  for (std::size_t r = 0; r < regions.size(); ++r) {
    if (errors[r].size() != regions[r].spectra() * regions[r].points) continue;
    regions[r].errors = memory_samples(std::move(errors[r]), regions[r].points);
  }
  return regions;
}

}  // namespace

std::vector<Region> parse_woollam(TextLayout& layout) {
  Lines lines(layout.text.content);
  std::optional<Axis> axis;
  bool dynamic = false;
  bool in_header = true;
  std::vector<Measurement> measurements;
  std::map<std::pair<double, double>, std::size_t> latest;
  while (!lines.done()) {
    const std::string_view line = trim(lines.next());
    if (line.empty()) continue;
    // The title comes first, and may be anything, numbers too.
    if (in_header) {
      in_header = !starts_with_any_case(line, "vasemethod");
      continue;
    }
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
    if (tagged && lower_case(line.substr(0, tag_size)) != "e") continue;
    const std::string_view row = trim(line.substr(tag_size));
    const auto cells = split(row, " \t");
    if (cells.size() < (dynamic ? 5U : 4U)) {
      lines.fail(fmt::format("a row needs wavelength, angle, Psi, Delta{}, not {}",
                             dynamic ? " and time" : "", excerpt(line)));
    }
    if (row.substr(0, cells[3].data() - row.data()).find("\t\t") != std::string_view::npos) {
      lines.fail("a cell is empty; write NaN for a missing value");
    }
    const double x = lines.to_number(cells[0], "the wavelength");
    const double angle = lines.to_number(cells[1], "the angle");
    const double time = dynamic ? lines.to_number(cells.back(), "the time") : 0;
    if (!std::isfinite(angle + time)) lines.fail("the angle and the time must be finite");
    auto [place, is_new] = latest.try_emplace({angle, time}, measurements.size());
    // The same angle again, from its first wavelength, is another sweep.
    if (is_new || measurements[place->second].axis.front() == x) {
      place->second = measurements.size();
      measurements.push_back({angle, dynamic ? std::optional(time) : std::nullopt});
    }
    Measurement& measurement = measurements[place->second];
    measurement.axis.push_back(x);
    measurement.psi.add(layout, cells[2], lines.to_value(cells[2], "Psi"));
    measurement.delta.add(layout, cells[3], lines.to_value(cells[3], "Delta"));
    if (cells.size() < (dynamic ? 7U : 6U)) continue;
    measurement.psi_errors.push_back(parse_number(cells[4]).value_or(NAN));
    measurement.delta_errors.push_back(parse_number(cells[5]).value_or(NAN));
  }
  if (!axis) lines.fail("no line gives the unit of the data: nm, Angstroms, eV or 1/cm");
  return woollam_regions(measurements, *axis);
}

}  // namespace entrospec::io
