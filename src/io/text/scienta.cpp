// The text export of Scienta SES: [Region N] and [Info N] hold keys, and each [Data N] a table.
#include <fmt/format.h>

#include "io/text/text_formats.hpp"
#include "io/text/trace.hpp"

namespace entrospec::io {

std::vector<Region> parse_scienta(TextLayout& layout) {
  std::vector<Region> regions;
  std::string name;
  Axis axis;
  std::optional<std::size_t> size;
  std::optional<double> excitation;
  Acquisition acquisition;
  std::vector<TextLayout::CommentPlace> comments;
  bool has_comment = false;
  for (Lines lines(layout.text.content); !lines.done();) {
    const std::string_view line = trim(lines.next());
    const std::string_view value = trim(line.substr(line.find('=') + 1));
    if (starts_with_any_case(line, "region name")) name = value;
    if (starts_with_any_case(line, "excitation energy")) excitation = parse_number(value);
    if (starts_with_any_case(line, "[region")) acquisition = {};
    read_scienta_key(line, acquisition);
    if (starts_with_any_case(line, "comments=")) {
      comments.push_back({layout.position_of(line.substr(line.size())), value.empty() ? "" : "; "});
      has_comment = true;
    }
    if (starts_with_any_case(line, "dimension 1 name")) axis = axis_from_title(value);
    if (starts_with_any_case(line, "dimension 1 size")) size = parse_count(value);
    if (!starts_with_any_case(line, "[data")) continue;
    if (!has_comment)
      comments.push_back({layout.position_of(line), "Comments=", std::string(lines.ending())});
    has_comment = true;

    const std::string_view table = lines.rest().substr(0, lines.rest().find('['));
    for (Region& region : parse_table_in(layout, Lines(table, lines.number() + 1),
                                         TableLayout::columns, regions.size())) {
      if (size && region.points != *size) {
        lines.fail(
            fmt::format("'Dimension 1 size' is {}, but {} rows follow", *size, region.points));
      }
      region.name = name;
      region.conditions.excitation = excitation;
      region.conditions.acquisition = acquisition;
      region.axis.name = axis.name;
      region.axis.unit = axis.unit;
      regions.push_back(std::move(region));
    }
  }
  layout.comments = std::move(comments);
  return regions;
}

}  // namespace entrospec::io
