// Accurion's .ds.dat: a table with a row of names and one of units. In a map, the cells of Psi and
// Delta name images beside it.
#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "io/image/image.hpp"
#include "io/left_out.hpp"
#include "io/siblings.hpp"
#include "io/text/angle_columns.hpp"

namespace entrospec::io {
namespace {

Path image_named(const TextLayout& layout, const CellGrid& grid, const CellRow& row,
                 std::size_t column) {
  // The instrument may write its own folder too.
  const std::string_view cell = grid.text(row, column);
  const std::string_view name = cell.substr(cell.find_last_of("/\\") + 1);
  Path path = layout.folder / name;
  if (!is_file(path))
    throw Error(
        fmt::format("line {}: the image {} is not beside this file", row.line, excerpt(name)));
  return path;
}

Region accurion_map(TextLayout& layout, const CellGrid& grid, const AngleColumns& columns,
                    const std::vector<const CellRow*>& rows, std::size_t quantity,
                    std::size_t column) {
  Region region = angle_region(angle_quantities[quantity], columns.axis);
  std::vector<Path> images;
  for (const CellRow* row : rows) {
    region.axis.values.push_back(grid.value(*row, columns.axis_column));
    images.push_back(image_named(layout, grid, *row, column));
  }
  const Image first = read_image(images.front());
  if (first.shape.type != SampleType::float32) {
    throw Error(
        fmt::format("{} is only a picture: it lacks the measured values (.ACCURION_RAWDATA)",
                    images.front().string()));
  }
  layout.named_files.insert(layout.named_files.end(), images.begin(), images.end());
  fill_from_files(region, first.shape, images);
  const double angle = columns.setting_of(grid, *rows.front()).first;
  region.aliases.push_back(fmt::format("{} {}", region.name, angle));
  region.incidence.assign(region.spectra(), angle);
  region.phases.resize(quantity == 1 ? region.spectra() : 0);
  std::iota(region.phases.begin(), region.phases.end(), 0);
  return region;
}

}  // namespace

std::vector<Region> parse_accurion(TextLayout& layout) {
  const CellGrid grid(layout,
                      read_cells(layout, Lines(layout.text.content), layout.options.decimal));
  const auto columns = named_angle_columns(grid);
  if (!columns) return parse_table(layout);
  const std::size_t any_value = columns->values[0].value_or(columns->values[1].value_or(0));
  if (grid.at(grid.rows.front(), any_value).kind != CellKind::text)
    return read_angle_columns(layout, grid, *columns);

  layout.is_writable = false;
  note_left_out(layout.notes, "column", columns->unread);
  std::map<AngleSpectra::Setting, std::vector<const CellRow*>> maps;
  for (const CellRow& row : grid.rows) maps[columns->setting_of(grid, row)].push_back(&row);
  std::vector<Region> regions;
  for (std::size_t k = 0; k < 2; ++k) {
    const auto column = columns->values[k];
    if (!column) continue;
    for (const auto& [setting, rows] : maps)
      regions.push_back(accurion_map(layout, grid, *columns, rows, k, *column));
  }
  return regions;
}

}  // namespace entrospec::io
