// Workbooks: Avantage's export, with a sheet for each region, or any whose sheets are tables.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "io/codecs.hpp"
#include "io/left_out.hpp"
#include "io/text/sweeps.hpp"
#include "io/text/text_formats.hpp"
#include "io/text/trace.hpp"

namespace entrospec::io {
namespace {

std::string cell_of(const Sheet& sheet, std::size_t row, std::size_t column) {
  return row < sheet.size() && column < sheet[row].size() ? sheet[row][column] : "";
}

/// From that row on. A row of values beside it whose axis is damaged would be lost.
std::vector<double> avantage_axis(const Sheet& sheet, std::size_t first, std::size_t measured) {
  std::vector<double> axis;
  for (std::size_t row = first; row < sheet.size(); ++row) {
    const auto x = parse_number(sheet[row].front());
    if (!x || !std::isfinite(*x)) break;
    axis.push_back(*x);
  }
  const auto value_in = [&](std::size_t row) {
    return parse_number(cell_of(sheet, row, measured)).value_or(NAN);
  };
  const auto refuse = [&](std::size_t row, const char* side, double x) {
    throw Error(
        fmt::format("the axis needs a number {} {}, not {}", side, x, excerpt(sheet[row].front())));
  };
  if (axis.empty())
    throw Error(fmt::format("the axis needs a number, not {}", excerpt(sheet[first].front())));
  if (const std::size_t end = first + axis.size();
      !std::isnan(value_in(end)) ||
      (parse_number(cell_of(sheet, end + 1, 0)) && sheet[end].size() > 1))
    refuse(end, "after", axis.back());
  // Numbers above the values may also be their times. Those do not run on into them.
  double step = 0;
  for (std::size_t j = 1; j < std::min(axis.size(), min_points); ++j)
    step = std::fmax(step, std::abs(value_in(first + j) - value_in(first + j - 1)));
  if (const std::string& above = sheet[first - 1].front();
      above != "eV" && !above.ends_with("(E)") &&
      std::abs(value_in(first - 1) - value_in(first)) <= 2 * step)
    refuse(first - 1, "before", axis.front());
  return axis;
}

/// Cells of numbers have no comma. In cells of text, "1,176" and "1.176" could be either number.
void refuse_grouped_digits(const Sheet& sheet, Chunk rows, std::size_t end_column) {
  std::string with_comma;
  bool has_point = false;
  bool are_all_groups = true;
  for (const auto& row : std::span(sheet).subspan(rows.first, rows.count)) {
    for (const std::string& cell : std::span(row).first(std::min(end_column, row.size()))) {
      has_point = has_point || cell.find('.') != std::string::npos;
      if (cell.find(',') == std::string::npos) continue;
      with_comma = cell;
      are_all_groups = are_all_groups && cell.size() - cell.find(',') == 4;
    }
  }
  if (!with_comma.empty() && (has_point || are_all_groups))
    throw Error(fmt::format(
        "numbers such as {} are text, and their marks could group thousands; store them as numbers",
        excerpt(with_comma)));
}

/// The measured columns start in the third. Fitted curves follow an empty one.
std::optional<Region> avantage_region(const Sheet& sheet, std::vector<std::string>& notes) {
  const auto title = std::ranges::find_if(
      sheet, [](const auto& row) { return row.front().ends_with("Energy (E)"); });
  if (title == sheet.end()) return std::nullopt;
  const auto title_row = static_cast<std::size_t>(title - sheet.begin());
  std::size_t first = title_row + 1;
  while (first < sheet.size() && !parse_number(sheet[first].front())) ++first;
  if (first == sheet.size()) return std::nullopt;
  Region pattern{.axis = {{}, title->front().substr(0, title->front().size() - 4), "eV"}};
  std::size_t column = 1;
  while (column < sheet[first].size() && sheet[first][column].empty()) ++column;
  const std::vector<double> axis = avantage_axis(sheet, first, column);
  const auto holds_values = [&](std::size_t own) {
    const std::string top = cell_of(sheet, first, own);
    return !top.empty() &&
           (is_missing(top) || parse_number(top) || parse_number(cell_of(sheet, first + 1, own)));
  };
  RegionBuilder builder;
  for (; holds_values(column); ++column) {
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
  refuse_grouped_digits(sheet, {first, axis.size()}, column);
  std::vector<std::string> others;
  for (; column < sheet[first].size(); ++column) {
    if (sheet[first][column].empty()) continue;
    const std::string name = cell_of(sheet, title_row, column);
    others.push_back(name.empty() ? std::to_string(column + 1) : name);
  }
  note_left_out(notes, "column", others);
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

bool has_uncalculated(const std::vector<std::string>& row) {
  return std::ranges::count(row, uncalculated_cell) > 0;
}

struct ReadSheet {
  std::string name;
  Dataset found{};
  /// Why it gave no regions.
  std::string fault{};
  bool is_avantage = false;
};

ReadSheet read_sheet(const std::string& name, const Sheet& sheet, const TextOptions& options) {
  ReadSheet read{name};
  const bool is_settled = options.layout != TableLayout::automatic || !options.columns.empty();
  try {
    if (auto region = is_settled ? std::nullopt : avantage_region(sheet, read.found.notes)) {
      region->name = name;
      read.found.regions.push_back(std::move(*region));
      read.is_avantage = true;
      return read;
    }
    Dataset table = sheet_as_table(sheet, options);
    read.found = {.regions = std::move(table.regions), .notes = table.notes};
  } catch (const Error& error) {
    read.fault = error.what();
  }
  for (Region& region : read.found.regions) {
    region.aliases.push_back(name);
    if (region.name.empty()) region.name = name;
  }
  return read;
}

/// Avantage's other sheets are tables of results, unless they plainly hold spectra.
void keep_plain_spectra(ReadSheet& sheet) {
  const std::size_t dropped = std::erase_if(sheet.found.regions, [](const Region& region) {
    return !is_axis(region.axis.values) || !region.axis.fault.empty();
  });
  if (dropped == 0) return;
  if (sheet.found.regions.empty()) {
    sheet.fault = "it has no axis that rises or falls throughout";
  } else {
    sheet.found.notes.push_back(fmt::format(
        "{} of its tables had no axis that rises or falls throughout, and were not read", dropped));
  }
}

}  // namespace

Dataset open_xlsx(const Path& path, const TextOptions& options) {
  Dataset all;
  std::vector<ReadSheet> sheets;
  codecs().for_each_sheet(path, [&](const std::string& name, const std::optional<Sheet>& sheet) {
    if (!sheet)
      all.notes.push_back(fmt::format("sheet {} is hidden, and was not read", excerpt(name)));
    if (sheet && std::ranges::any_of(*sheet, has_uncalculated))
      all.notes.push_back(
          fmt::format("sheet {} has formulas that were saved without their values; open it in a "
                      "spreadsheet, and save it",
                      excerpt(name)));
    if (sheet && !sheet->empty()) sheets.push_back(read_sheet(name, *sheet, options));
  });
  const bool is_avantage = std::ranges::any_of(sheets, &ReadSheet::is_avantage);
  for (ReadSheet& sheet : sheets) {
    if (is_avantage && !sheet.is_avantage) keep_plain_spectra(sheet);
    if (!sheet.fault.empty()) {
      all.notes.push_back(
          fmt::format("sheet {} was not read: {}", excerpt(sheet.name), sheet.fault));
      continue;
    }
    std::ranges::move(sheet.found.regions, std::back_inserter(all.regions));
    for (const std::string& note : sheet.found.notes)
      all.notes.push_back(fmt::format("sheet {}: {}", excerpt(sheet.name), note));
  }
  if (all.regions.empty() && !all.notes.empty())
    throw Error(fmt::format(
        "{}",
        fmt::join(std::span(all.notes).first(std::min<std::size_t>(all.notes.size(), 3)), "; ")));
  return all;
}

}  // namespace entrospec::io
