#include <fmt/format.h>

#include <exception>

#include "io/left_out.hpp"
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

bool has_key(std::string_view line, std::string_view key) {
  return line.starts_with(key) && (line.size() == key.size() ||
                                   std::isalnum(static_cast<unsigned char>(line[key.size()])) == 0);
}

struct Scan {
  std::string name;
  /// From below its #S line to the next scan, or to the next header of the file.
  Lines lines;
};

std::vector<Scan> scans_in(std::string_view content) {
  std::vector<Scan> scans;
  bool is_open = false;
  for (Lines lines(content); !lines.done();) {
    const std::size_t left = lines.rest().size();
    const std::string_view line = trim(lines.next());
    const bool starts = has_key(line, "#S") || (!is_open && has_key(line, "#L"));
    if (is_open && (starts || has_key(line, "#F"))) {
      Lines& own = scans.back().lines;
      own = Lines(own.rest().substr(0, own.rest().size() - left), own.number() + 1);
      is_open = false;
    }
    if (!starts) continue;
    is_open = true;
    // Titles with no #S line above them start a scan with no name.
    if (has_key(line, "#L")) {
      scans.push_back({"", Lines(content.substr(content.size() - left), lines.number())});
    } else {
      scans.push_back({std::string(trim(line.substr(2))), lines});
    }
  }
  return scans;
}

/// None for a scan that was aborted before its first row.
std::vector<Region> read_scan(TextLayout& layout, Lines lines, std::size_t first_region) {
  std::optional<Lines> table;
  std::string_view titles;
  bool has_rows = false;
  while (!lines.done()) {
    const std::string_view line = trim(lines.next());
    if (line.starts_with("@A"))
      lines.fail(
          "the scan has MCA spectra (@A), which are not read; export them with silx or PyMca");
    if (!line.empty() && !line.starts_with('#')) {
      has_rows = true;
      if (!table && parse_number(line.substr(0, line.find_first_of(" \t"))))
        lines.fail("no #L line above names the scan's columns");
    }
    if (!has_key(line, "#L") || (table && line == titles)) continue;
    if (table && has_rows) lines.fail("the scan has a second #L line");
    if (line.size() > 2 && line[2] != ' ' && line[2] != '\t')
      lines.fail("a plain space must follow #L, and part the titles");
    titles = line;
    table = lines;
    has_rows = false;
  }
  if (!table || !has_rows) return {};
  CellGrid grid(layout, read_cells(layout, *table, layout.options.decimal));
  grid.stated_titles = scan_titles(titles.substr(2), grid.width);
  if (grid.stated_titles.size() != grid.width)
    table->fail(
        fmt::format("there are {} titles for {} columns", grid.stated_titles.size(), grid.width));
  return read_as_columns(layout, grid, TableLayout::columns, first_region);
}

}  // namespace

std::optional<std::vector<Region>> read_spec_scans(TextLayout& layout) {
  const std::string_view content = layout.text.content;
  const std::string_view start = content.substr(0, 65536);
  if (!trim(start).starts_with('#') || start.find("#S ") == std::string_view::npos ||
      start.find("#L ") == std::string_view::npos)
    return std::nullopt;
  layout.is_scan_log = true;
  std::vector<Region> regions;
  std::vector<std::string> aborted;
  std::exception_ptr first_fault;
  for (const Scan& scan : scans_in(content)) {
    const std::string alias = "S" + scan.name.substr(0, scan.name.find(' '));
    const std::size_t notes = layout.notes.size();
    try {
      std::vector<Region> found = read_scan(layout, scan.lines, regions.size());
      if (found.empty()) aborted.push_back(alias);
      for (Region& region : found) {
        region.name = scan.name;
        region.aliases = {alias};
        regions.push_back(std::move(region));
      }
    } catch (const Error& error) {
      if (!first_fault) first_fault = std::current_exception();
      // What it noted of its regions would pass for the next scan's.
      const auto is_its_own = [&](const auto& noted) { return noted.region >= regions.size(); };
      std::erase_if(layout.quantity_names, is_its_own);
      std::erase_if(layout.mirrors, is_its_own);
      layout.notes.resize(notes);
      layout.notes.push_back(fmt::format("scan {} was not read: {}", excerpt(alias), error.what()));
    }
  }
  if (regions.empty() && first_fault) std::rethrow_exception(first_fault);
  note_left_out(layout.notes, "empty scan", aborted);
  return regions;
}

}  // namespace entrospec::io
