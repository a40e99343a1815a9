// EMSA/MSA, the format of ISO 22029: "#KEY : value" lines, then Y or X, Y values.
#include <fmt/core.h>

#include "io/key_values.hpp"
#include "io/text/text_formats.hpp"
#include "io/text/trace.hpp"

namespace entrospec::io {
namespace {

/// Reads up to the #SPECTRUM line.
KeyValues emsa_keys(TextLayout& layout, Lines& lines) {
  KeyValues keys;
  for (;;) {
    const std::string_view start = lines.rest();
    const std::string_view line = lines.need("the #SPECTRUM line");
    // A key may be followed by its unit: "#XPERCHAN -eV".
    const std::string key = lower_case(line.substr(0, line.find_first_of(" \t:-")));
    if (key == "#spectrum") {
      layout.comments.push_back(
          {layout.position_of(start), "#COMMENT     : ", std::string(lines.ending())});
      return keys;
    }
    if (const std::size_t colon = line.find(':'); colon != std::string_view::npos) {
      keys.entries.emplace_back(key, trim(line.substr(colon + 1)));
    }
  }
}

}  // namespace

std::vector<Region> parse_emsa(TextLayout& layout) {
  Lines lines(layout.text.content);
  KeyValues keys = emsa_keys(layout, lines);
  const std::size_t points = keys.take_count("#npoints");
  const bool pairs = lower_case(keys.take("#datatype").value_or("y")) == "xy";
  std::vector<double> axis;
  Trace trace;
  bool ended = false;
  while (!lines.done()) {
    const std::string_view start = lines.rest();
    const std::string_view line = trim(lines.next());
    if (starts_with_any_case(line, "#checksum")) {
      layout.edits.push_back(
          {layout.span_of(start.substr(0, start.size() - lines.rest().size())), ""});
    }
    ended = ended || starts_with_any_case(line, "#endofdata");
    if (ended || line.starts_with('#')) continue;
    for (const std::string_view token : split(line, ", \t")) {
      if (pairs && axis.size() == trace.values.size()) {
        axis.push_back(lines.to_number(token, "an X value"));
      } else {
        trace.add(layout, token, lines.to_value(token, "a Y value"));
      }
    }
  }
  if (trace.values.size() != points || (pairs && axis.size() != points)) {
    lines.fail(fmt::format("#NPOINTS is {}, but {} values follow", points, trace.values.size()));
  }
  const double offset = keys.take_number("#offset").value_or(0);
  if (const auto step = keys.take_number("#xperchan"); !pairs && step.value_or(0) != 0) {
    for (std::size_t j = 0; j < points; ++j)
      axis.push_back(offset + *step * static_cast<double>(j));
  }
  Region pattern{.name = keys.take("#title").value_or(""),
                 .axis = axis_from_title(keys.take("#xlabel").value_or("")),
                 .quantity = keys.take("#ylabel").value_or(keys.take("#yunits").value_or(""))};
  pattern.axis.unit = keys.take("#xunits").value_or(pattern.axis.unit);
  RegionBuilder builder;
  builder.add(pattern, axis, trace, "");
  return builder.finish();
}

}  // namespace entrospec::io
