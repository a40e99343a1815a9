#include <fmt/core.h>

#include "io/text/table.hpp"

namespace entrospec::io {
namespace {

/// Two spaces part them, since a title may have one. Some writers part them by one all the same.
std::vector<std::string> scan_titles(std::string_view line, std::size_t count) {
  std::vector<std::string> titles;
  for (std::string_view rest = trim(line); !rest.empty();) {
    const std::size_t end = std::min({rest.find("  "), rest.find('\t'), rest.size()});
    titles.emplace_back(rest.substr(0, end));
    rest = trim(rest.substr(end));
  }
  if (titles.size() == count) return titles;
  const auto words = split(line, " \t");
  return {words.begin(), words.end()};
}

}  // namespace

std::optional<std::vector<Region>> read_spec_scans(TextLayout& layout) {
  const std::string_view content = layout.text.content;
  const std::string_view start = content.substr(0, 65536);
  if (!trim(start).starts_with('#') || start.find("#S ") == std::string_view::npos ||
      start.find("#L ") == std::string_view::npos)
    return std::nullopt;
  std::vector<Region> regions;
  std::string name;
  for (Lines lines(content); !lines.done();) {
    const std::string_view line = trim(lines.next());
    if (line.starts_with("#S ")) name = trim(line.substr(3));
    const bool has_titles = line.starts_with("#L ") || line.starts_with("#L\t");
    if (!has_titles && line.starts_with("#L") && line.size() > 2 &&
        std::isalnum(static_cast<unsigned char>(line[2])) == 0)
      lines.fail("a plain space must follow #L, and part the titles");
    if (!has_titles) continue;
    const std::string_view table = lines.rest().substr(0, lines.rest().find("#S "));
    if (table.find("@A") != std::string_view::npos)
      lines.fail(
          "the scan has MCA spectra (@A), which are not read; export them with silx or PyMca");
    Cells cells = read_cells(layout, Lines(table, lines.number() + 1), layout.options.decimal);
    // A scan that was aborted has no rows.
    if (std::ranges::none_of(
            cells.rows, [](const CellRow& row) { return row.cells[0].kind == CellKind::number; }))
      continue;
    CellGrid grid(layout, std::move(cells));
    grid.stated_titles = scan_titles(line.substr(3), grid.width);
    if (grid.stated_titles.size() != grid.width)
      lines.fail(
          fmt::format("there are {} titles for {} columns", grid.stated_titles.size(), grid.width));
    for (Region& region : read_as_columns(layout, grid, TableLayout::columns, regions.size())) {
      region.name = name;
      region.aliases = {"S" + name.substr(0, name.find(' '))};
      regions.push_back(std::move(region));
    }
  }
  return regions;
}

}  // namespace entrospec::io
