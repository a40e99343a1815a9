// Workbooks: Avantage's export, with a sheet for each region, or any whose sheets are tables.
#include <fmt/format.h>

#include <algorithm>

#include "io/codecs.hpp"
#include "io/text/text_formats.hpp"
#include "io/text/trace.hpp"

namespace entrospec::io {
namespace {

std::string cell_of(const Sheet& sheet, std::size_t row, std::size_t column) {
  return row < sheet.size() && column < sheet[row].size() ? sheet[row][column] : "";
}

/// The measured columns start in the third. Fitted curves follow an empty one.
std::optional<Region> avantage_region(const Sheet& sheet) {
  const auto title = std::ranges::find_if(
      sheet, [](const auto& row) { return row.front().ends_with("Energy (E)"); });
  if (title == sheet.end()) return std::nullopt;
  const auto title_row = static_cast<std::size_t>(title - sheet.begin());
  std::size_t first = title_row + 1;
  while (first < sheet.size() && !parse_number(sheet[first].front())) ++first;
  if (first == sheet.size()) return std::nullopt;
  Region pattern{.axis = {{}, title->front().substr(0, title->front().size() - 4), "eV"}};
  std::vector<double> axis;
  for (std::size_t row = first; row < sheet.size(); ++row) {
    const auto x = parse_number(sheet[row].front());
    if (!x) break;
    axis.push_back(*x);
  }
  RegionBuilder builder;
  std::size_t column = 1;
  while (column < sheet[first].size() && sheet[first][column].empty()) ++column;
  for (; !cell_of(sheet, first, column).empty(); ++column) {
    // The sheet may leave out cells, so its size does not bound this.
    if (column * axis.size() > std::size_t{1} << 24)
      throw Error("a sheet has over 16 million values");
    Trace trace;
    for (std::size_t j = 0; j < axis.size(); ++j) {
      const std::string cell = cell_of(sheet, first + j, column);
      const auto value = parse_number(cell);
      if (!value && !is_missing(cell))
        throw Error(fmt::format("{} is not a number", excerpt(cell)));
      trace.values.push_back(value.value_or(NAN));
    }
    const std::string above = cell_of(sheet, first - 1, column);
    if (!parse_number(above)) pattern.quantity = above;
    builder.add(pattern, axis, trace,
                parse_number(above) ? above : cell_of(sheet, title_row, column));
  }
  std::vector<Region> regions = builder.finish();
  return regions.empty() ? std::nullopt : std::optional(std::move(regions.front()));
}

Dataset sheet_as_table(const Sheet& sheet) {
  std::size_t width = 0;
  for (const auto& row : sheet) width = std::max(width, row.size());
  if (width * sheet.size() > std::size_t{1} << 24) throw Error("it spans over 16 million cells");
  std::string text;
  for (const auto& row : sheet)
    text += fmt::format("{}{}\n", fmt::join(row, "\t"), std::string(width - row.size(), '\t'));
  return parse_text({std::move(text)}, {});
}

}  // namespace

Dataset open_xlsx(const Path& path) {
  Dataset avantage;
  Dataset tables;
  std::vector<std::string> faults;
  codecs().for_each_sheet(path, [&](const std::string& name, const Sheet& sheet) {
    if (auto region = avantage_region(sheet)) {
      region->name = name;
      avantage.regions.push_back(std::move(*region));
      return;
    }
    if (sheet.empty()) return;
    try {
      Dataset table = sheet_as_table(sheet);
      for (Region& region : table.regions) {
        region.aliases.push_back(name);
        if (region.name.empty()) region.name = name;
        tables.regions.push_back(std::move(region));
      }
      for (const std::string& note : table.notes)
        tables.notes.push_back(fmt::format("sheet {}: {}", excerpt(name), note));
    } catch (const Error& error) {
      faults.push_back(fmt::format("sheet {} was not read: {}", excerpt(name), error.what()));
    }
  });
  // Avantage's other sheets are tables of results.
  if (!avantage.regions.empty()) return avantage;
  if (tables.regions.empty() && !faults.empty()) throw Error(faults.front());
  tables.notes.insert(tables.notes.end(), faults.begin(), faults.end());
  return tables;
}

}  // namespace entrospec::io
