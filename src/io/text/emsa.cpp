// EMSA/MSA, the format of ISO 22029: "#KEY : value" lines, then Y or X, Y values.
#include <fmt/format.h>

#include "io/key_values.hpp"
#include "io/text/text_formats.hpp"
#include "io/text/trace.hpp"

namespace entrospec::io {
namespace {

/// A line has at most 79 characters, of which a key takes 15.
constexpr std::size_t emsa_line_width = 79, emsa_value_width = 64;

/// Reads up to the #SPECTRUM line.
KeyValues emsa_keys(TextLayout& layout, Lines& lines) {
  KeyValues keys;
  for (;;) {
    const std::string_view start = lines.rest();
    const std::string_view line = lines.need("the #SPECTRUM line");
    // A key may be followed by its unit: "#XPERCHAN -eV".
    const std::string key = lower_case(line.substr(0, line.find_first_of(" \t:-")));
    if (key == "#spectrum") {
      layout.comments.push_back({layout.position_of(start),
                                 "#COMMENT     : ", std::string(lines.ending()), emsa_value_width});
      return keys;
    }
    if (const std::size_t colon = line.find(':'); colon != std::string_view::npos) {
      const std::string_view value = trim(line.substr(colon + 1));
      keys.entries.emplace_back(key, value);
      // The standard's own examples have a space before an exponent.
      if (key == "#offset" || key == "#xperchan" || key == "#npoints")
        std::erase(keys.entries.back().second, ' ');
      if ((key == "#ylabel" || key == "#yunits") && !value.empty())
        layout.quantity_names.push_back({layout.span_of(value), 0});
    }
  }
}

/// A line that is too long already is left so, since its values would lose too many digits.
void fit_values_to_line(TextLayout& layout, std::size_t length, std::span<const Span> values) {
  constexpr std::size_t least_width = 12;
  for (const Span& value : values) length -= value.size;
  if (values.empty() || length + least_width * values.size() > emsa_line_width) return;
  const std::size_t width = (emsa_line_width - length) / values.size();
  if (layout.value_width == 0 || width < layout.value_width) layout.value_width = width;
}

}  // namespace

std::vector<Region> parse_emsa(TextLayout& layout) {
  Lines lines(layout.text.content);
  KeyValues keys = emsa_keys(layout, lines);
  std::size_t points = keys.take_count("#npoints");
  const bool pairs = lower_case(keys.take("#datatype").value_or("y")) == "xy";
  std::vector<double> axis;
  Trace trace;
  bool ended = false;
  while (!lines.done()) {
    const std::string_view start = lines.rest();
    const std::string_view whole = lines.next();
    const std::string_view line = trim(whole);
    if (starts_with_any_case(line, "#checksum")) {
      layout.edits.push_back(
          {layout.span_of(start.substr(0, start.size() - lines.rest().size())), ""});
    }
    ended = ended || starts_with_any_case(line, "#endofdata");
    if (ended && starts_with_any_case(line, "#spectrum"))
      layout.notes.emplace_back(
          "another spectrum follows #ENDOFDATA, and was not read; give each a file of its own");
    if (ended || line.starts_with('#')) continue;
    const std::size_t before = trace.spans.size();
    for (const std::string_view token : split(line, ", \t")) {
      if (pairs && axis.size() == trace.values.size()) {
        axis.push_back(lines.to_number(token, "an X value"));
      } else {
        trace.add(layout, token, lines.to_value(token, "a Y value"));
      }
    }
    fit_values_to_line(layout, whole.size(), std::span(trace.spans).subspan(before));
  }
  const std::string mismatch =
      fmt::format("#NPOINTS is {}, but {} values follow", points, trace.values.size());
  // Some programs state the number of the last point. Fewer values are a file that was cut short.
  if (trace.values.size() == points + 1) {
    layout.notes.push_back(mismatch + "; all were read");
    ++points;
  }
  if (trace.values.size() != points || (pairs && axis.size() != points)) lines.fail(mismatch);
  const double offset = keys.take_number("#offset").value_or(0);
  if (const auto step = keys.take_number("#xperchan"); !pairs && step.value_or(0) != 0) {
    axis = even_axis(offset, *step, points);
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
