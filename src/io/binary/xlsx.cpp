// Workbooks: Avantage's export, with a sheet for each region, or any whose sheets are tables.
#include <fmt/format.h>

#include <algorithm>

#include "io/codecs.hpp"
#include "io/text/sweeps.hpp"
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
  if (const std::size_t end = first + axis.size();
      parse_number(cell_of(sheet, end + 1, 0)) && sheet[end].size() > 1)
    throw Error(fmt::format("the axis needs a number after {}, not {}", axis.back(),
                            excerpt(sheet[end].front())));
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

Dataset sheet_as_table(const Sheet& sheet, const TextOptions& options) {
  std::size_t width = 0;
  for (const auto& row : sheet) width = std::max(width, row.size());
  if (width * sheet.size() > std::size_t{1} << 24) throw Error("it spans over 16 million cells");
  std::string text;
  for (const auto& row : sheet)
    text += fmt::format("{}{}\n", fmt::join(row, "\t"), std::string(width - row.size(), '\t'));
  return parse_text({std::move(text)}, options);
}

}  // namespace

Dataset open_xlsx(const Path& path, const TextOptions& options) {
  Dataset all;
  std::vector<bool> is_avantage;
  std::vector<std::string> faults;
  const bool is_settled = options.layout != TableLayout::automatic || !options.columns.empty();
  codecs().for_each_sheet(path, [&](const std::string& name, const std::optional<Sheet>& sheet) {
    if (!sheet)
      all.notes.push_back(fmt::format("sheet {} is hidden, and was not read", excerpt(name)));
    if (!sheet || sheet->empty()) return;
    if (auto region = is_settled ? std::nullopt : avantage_region(*sheet)) {
      region->name = name;
      all.regions.push_back(std::move(*region));
      is_avantage.push_back(true);
      return;
    }
    try {
      Dataset table = sheet_as_table(*sheet, options);
      for (Region& region : table.regions) {
        region.aliases.push_back(name);
        if (region.name.empty()) region.name = name;
        all.regions.push_back(std::move(region));
        is_avantage.push_back(false);
      }
      for (const std::string& note : table.notes)
        faults.push_back(fmt::format("sheet {}: {}", excerpt(name), note));
    } catch (const Error& error) {
      faults.insert(faults.begin(),
                    fmt::format("sheet {} was not read: {}", excerpt(name), error.what()));
    }
  });
  if (std::ranges::count(is_avantage, true) == 0) {
    if (all.regions.empty() && !faults.empty()) throw Error(faults.front());
    all.notes.insert(all.notes.end(), faults.begin(), faults.end());
    return all;
  }
  // Avantage's other sheets are tables of results, unless they plainly hold spectra.
  std::erase_if(all.regions, [&](const Region& region) {
    return !is_avantage[&region - all.regions.data()] &&
           (!is_axis(region.axis.values) || !region.axis.fault.empty());
  });
  return all;
}

}  // namespace entrospec::io
