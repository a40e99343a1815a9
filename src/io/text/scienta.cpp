// The text export of Scienta SES: [Region N] and [Info N] hold keys, and each [Data N] a table.
#include <fmt/core.h>

#include "io/text/text_formats.hpp"
#include "io/text/trace.hpp"

namespace entrospec::io {

std::vector<Region> parse_scienta(TextLayout& layout) {
  std::vector<Region> regions;
  std::string name;
  Axis axis;
  std::optional<std::size_t> size;
  for (Lines lines(layout.text.content); !lines.done();) {
    const std::string_view line = trim(lines.next());
    const std::string_view value = trim(line.substr(line.find('=') + 1));
    if (starts_with_any_case(line, "region name")) name = value;
    if (starts_with_any_case(line, "dimension 1 name")) axis = axis_from_title(value);
    if (starts_with_any_case(line, "dimension 1 size")) size = parse_count(value);
    if (!starts_with_any_case(line, "[data")) continue;

    const std::string_view table = lines.rest().substr(0, lines.rest().find('['));
    for (Region& region :
         parse_table_in(layout, Lines(table, lines.number() + 1), TableLayout::columns)) {
      if (size && region.points != *size) {
        lines.fail(
            fmt::format("'Dimension 1 size' is {}, but {} rows follow", *size, region.points));
      }
      region.name = name;
      region.axis.name = axis.name;
      region.axis.unit = axis.unit;
      regions.push_back(std::move(region));
    }
  }
  return regions;
}

}  // namespace entrospec::io
