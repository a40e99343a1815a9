// Avantage's .avg dump: properties, the axes, and a "$DATA=*" list for each spectrum.
#include <fmt/format.h>

#include "entrospec/options.hpp"
#include "io/grid.hpp"
#include "io/text/text_formats.hpp"
#include "io/text/trace.hpp"

namespace entrospec::io {
namespace {

std::string_view after_equals(std::string_view line) {
  return trim(line.substr(line.find('=') + 1));
}

/// From a line such as "0= 1188.68, 0.1, 64, ENERGY, LINEAR, 'E', 'eV', 'Energy'".
Axis avantage_axis(Lines& lines) {
  const auto cells = split(after_equals(lines.need("the first axis")), ", \t");
  if (cells.size() < 5 || lower_case(cells[3]) != "energy" || lower_case(cells[4]) != "linear")
    lines.fail("the first axis is not an even energy axis; export the data to Excel, or as VAMAS");
  const std::size_t points = lines.to_count(cells[2], "the number of points");
  if (points == 0 || points > std::min(max_points, lines.rest().size()))
    lines.fail(fmt::format("{} points do not fit the file", points));
  return {even_axis(lines.to_number(cells[0], "the start"), lines.to_number(cells[1], "the step"),
                    points),
          "Kinetic energy", "eV"};
}

/// Its values are the counts of all the periods, unless their label says that they are a rate.
void read_avantage_property(std::string_view line, Acquisition& acquisition) {
  const std::string key = lower_case(line.substr(0, line.find_first_of(" \t:")));
  const auto amount = stated_amount(parse_number(after_equals(line)));
  if (key == "ds_anpropid_pass") acquisition.pass_energy = amount;
  if (key == "ds_acpropid_periods") acquisition.sweeps = amount;
  if (key == "ds_acpropid_acq_time") {
    acquisition.dwell = amount;
    if (acquisition.signal == Signal::unknown) acquisition.signal = Signal::counts;
  }
  if (key.starts_with("ds_gepropid_value_") && signal_named(after_equals(line)) == Signal::rate)
    acquisition.signal = Signal::rate;
}

}  // namespace

std::vector<Region> parse_avantage(TextLayout& layout) {
  Region pattern;
  std::vector<double> axis;
  RegionBuilder builder;
  Trace trace;
  std::optional<std::string> label;
  std::vector<Position> places;
  Lines lines(layout.text.content);
  const auto end_list = [&] {
    if (!label) return;
    if (trace.values.size() != axis.size() || axis.empty())
      lines.fail(fmt::format("the axis has {} points, but {} values follow", axis.size(),
                             trace.values.size()));
    builder.add(pattern, axis, std::exchange(trace, {}), *label);
  };
  while (!lines.done()) {
    const std::string_view line = trim(lines.next());
    if (starts_with_any_case(line, "$format")) {
      layout.comments = {{layout.position_of(line), ";", std::string(lines.ending())}};
    } else if (starts_with_any_case(line, "ds_ext_supropid_title")) {
      const auto quoted = split(after_equals(line), "'");
      pattern.name = quoted.empty() ? "" : quoted.front();
    } else if (starts_with_any_case(line, "ds_sopropid_energy ")) {
      pattern.conditions.excitation = parse_number(after_equals(line));
    } else if (starts_with_any_case(line, "ds_")) {
      read_avantage_property(line, pattern.conditions.acquisition);
    } else if (starts_with_any_case(line, "$spaceaxes")) {
      pattern.axis = avantage_axis(lines);
      axis = std::exchange(pattern.axis.values, {});
    } else if (starts_with_any_case(line, "$data=")) {
      end_list();
      const auto indices = split(after_equals(line), ", ");
      if (indices.empty() || indices.front() != "*")
        lines.fail("the list does not run along the energy axis");
      label = trim(after_equals(line).substr(std::min<std::size_t>(2, after_equals(line).size())));
      if (indices.size() == 3)
        places.push_back(
            {lines.to_number(indices[1], "an index"), lines.to_number(indices[2], "an index")});
    } else if (starts_with_any_case(line, "list@") && label) {
      for (const std::string_view token : split(after_equals(line), ", \t"))
        trace.add(layout, token, token == "#empty#" ? NAN : lines.to_value(token, "a value"));
    }
  }
  end_list();
  std::vector<Region> regions = builder.finish();
  if (regions.size() == 1) shape_as_image(regions.front(), places);
  return regions;
}

}  // namespace entrospec::io
