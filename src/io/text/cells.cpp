#include "io/text/cells.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "base/reserve.hpp"
#include "entrospec/error.hpp"
#include "io/scan_number.hpp"

namespace entrospec::io {
namespace {

/// Tables that one release filtered have "[entrospec ...]" as a title, or at the end of one.
std::string_view without_marks(std::string_view cell) {
  while (cell.ends_with(']')) {
    const std::size_t opening = cell.rfind('[');
    if (opening == std::string_view::npos ||
        cell.find("entrospec", opening) == std::string_view::npos)
      break;
    cell = cell.substr(0, opening);
  }
  return cell;
}

/// Below this many bytes a cell, their values would take too much memory beside the text.
constexpr double short_cell_bytes = 5;

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_blank(char c) { return c == ' ' || c == '\t'; }

/// Takes the next cell off `rest`. Sets `more` where a delimiter followed it. As a delimiter, a
/// space stands for any run of blanks.
std::string_view take_cell(std::string_view& rest, char delimiter, bool& more) {
  const auto ends_cell = [&](char c) { return delimiter == ' ' ? is_blank(c) : c == delimiter; };
  std::size_t start = 0;
  while (start < rest.size() && is_blank(rest[start]) && (delimiter != '\t' || rest[start] == ' '))
    ++start;
  std::size_t end = start;
  std::optional<std::string_view> quoted;
  if (start < rest.size() && rest[start] == '"') {
    std::size_t close = rest.find('"', start + 1);
    while (close != std::string_view::npos && rest.substr(close).starts_with("\"\""))
      close = rest.find('"', close + 2);
    if (close != std::string_view::npos) {
      quoted = rest.substr(start + 1, close - start - 1);
      end = close;
    }
  }
  while (end < rest.size() && !ends_cell(rest[end])) ++end;
  const std::string_view cell = trim(quoted.value_or(rest.substr(start, end - start)));
  more = end < rest.size();
  rest.remove_prefix(std::min(end + 1, rest.size()));
  return cell;
}

template <class Visit>
void for_each_cell(std::string_view line, char delimiter, Visit visit) {
  if (delimiter == ' ') line = trim(line);
  for (bool more = true; more;) visit(take_cell(line, delimiter, more));
}

/// Whether `mark` stands only between groups of three digits, as in 1,234,567.
bool groups_thousands(std::string_view digits, std::string_view mark) {
  if (digits.starts_with('-') || digits.starts_with('+')) digits.remove_prefix(1);
  const std::size_t lead = digits.find(mark);
  if (lead == 0 || lead > 3 || digits.starts_with('0')) return false;
  for (digits.remove_prefix(lead); digits.starts_with(mark);
       digits.remove_prefix(mark.size() + 3)) {
    const std::string_view group = digits.substr(mark.size(), 3);
    if (group.size() < 3 || !std::all_of(group.begin(), group.end(), is_digit)) return false;
  }
  return digits.empty() ||
         (!is_digit(digits.front()) && digits.find(mark) == std::string_view::npos &&
          digits.find_first_of("eE") == std::string_view::npos);
}

/// Lines from all over the text, so that a long preamble does not decide.
std::vector<std::string_view> sample_lines(const Lines& lines) {
  const std::string_view text = lines.rest();
  std::vector<std::string_view> sample;
  for (std::size_t i = 0, done = 0; i < 48; ++i) {
    const std::size_t start = std::max(text.size() * i / 48, done);
    const std::size_t begin = start == 0 ? 0 : text.find(lines.ending().back(), start - 1);
    if (begin == std::string_view::npos || begin + 1 >= text.size()) break;
    done = std::min(text.find(lines.ending().back(), begin + 1), text.size());
    sample.push_back(text.substr(begin, std::min<std::size_t>(done - begin, 2048)));
    if (begin > 0) sample.back().remove_prefix(1);
    if (std::none_of(sample.back().begin(), sample.back().end(), is_digit)) sample.pop_back();
  }
  return sample;
}

char find_delimiter(const Lines& lines, Decimal decimal) {
  const auto sample = sample_lines(lines);
  char best = ' ';
  std::size_t best_score = 0;
  // Of those that give as many lines of numbers, the one that is least likely to mean anything
  // else.
  for (const char delimiter : {';', '\t', '|', ',', ' '}) {
    std::size_t score = 0;
    for (const std::string_view line : sample) {
      std::size_t numbers = 0;
      std::size_t others = 0;
      std::size_t cells = 0;
      for_each_cell(line, delimiter, [&](std::string_view cell) {
        ++cells;
        // A space may group thousands only where something else parts the cells.
        const bool spaced = delimiter == ',' && cell.find(' ') != std::string_view::npos &&
                            line.find('.') == std::string_view::npos;
        if (!spaced && (cell_number(cell, false) || cell_number(cell, true))) {
          ++numbers;
        } else if (!is_missing(cell)) {
          ++others;
        }
      });
      const bool splits_decimals =
          delimiter == ',' && decimal == Decimal::comma && line.find('"') == std::string_view::npos;
      if (cells > 1 && numbers > 0 && !splits_decimals)
        score += others == 0 ? 4 : (numbers > 1 ? 3 : 1);
    }
    if (score > best_score) std::tie(best, best_score) = std::pair{delimiter, score};
  }
  // A few such lines are a preamble to a single column.
  return best_score > sample.size() / 2 ? best : '\t';
}

bool find_decimal_comma(Lines lines, char delimiter) {
  if (lines.rest().find(delimiter == ',' ? '"' : ',') == std::string_view::npos) return false;
  std::size_t for_comma = 0;
  std::size_t for_point = 0;
  std::string doubt;
  while (!lines.done() && for_comma + for_point < 1000) {
    for_each_cell(lines.next(), delimiter, [&](std::string_view cell) {
      const auto with_point = cell_number(cell, false);
      const auto with_comma = cell_number(cell, true);
      if (with_point && !with_comma) ++for_point;
      if (with_comma && !with_point) ++for_comma;
      if (with_point && with_comma && cell.find(',') != std::string_view::npos && doubt.empty()) {
        doubt = fmt::format(
            "line {}: {} may have a decimal comma or a thousands mark; give --decimal comma or "
            "--decimal point",
            lines.number(), excerpt(cell));
      }
    });
  }
  if (for_comma + for_point == 0 && !doubt.empty()) throw Error(doubt);
  return for_comma > for_point;
}

struct ValuedCell {
  Cell cell;
  double value;
};

ValuedCell cell_at(const TextLayout& layout, std::string_view text, double value, CellKind kind) {
  Cell cell{};
  cell.begin = layout.position_of(text);
  cell.size = std::min(text.size(), Cell::max_size) & Cell::max_size;
  cell.kind = text.size() > Cell::max_size ? CellKind::text : kind;
  return {cell, value};
}

/// As `take_cell`, if that cell is a plain number. Most are, so this sets the reading speed.
[[gnu::flatten]] bool take_plain_number(const TextLayout& layout, std::string_view& rest,
                                        char delimiter, bool& more, ValuedCell& cell) {
  const char* start = rest.data();
  const char* const end = start + rest.size();
  while (start != end && *start == ' ') ++start;
  double value = 0;
  const char* const stop =
      scan_number(start, end, value, layout.decimal_comma && delimiter != ',' ? ',' : '.');
  if (stop == nullptr || (stop != end && *stop != delimiter)) return false;
  cell = cell_at(layout, {start, stop}, value, CellKind::number);
  more = stop != end;
  rest = {stop + (more ? 1 : 0), end};
  return true;
}

/// Whole lines of the text, which one thread reads.
struct Part {
  std::string_view text;
  CellBlock block{};
  std::vector<CellRow> rows{};
  std::vector<TextLayout::Edit> formula_escapes{};
  std::size_t lines = 0;
};

ValuedCell classified(const TextLayout& layout, std::string_view text, Part& part) {
  if (const auto value = cell_number(text, layout.decimal_comma))
    return cell_at(layout, text, *value, CellKind::number);
  if (is_missing(text)) return cell_at(layout, text, NAN, CellKind::missing);
  if (looks_like_formula(text))
    part.formula_escapes.push_back({{layout.position_of(text), 0}, "'"});
  return cell_at(layout, text, NAN, CellKind::text);
}

/// Its rows get their pointers, and their true line numbers, afterwards.
void read_part(const TextLayout& layout, char delimiter, Part& part) {
  const double expected = estimate_numbers(part.text);
  const bool keeps_values = static_cast<double>(part.text.size()) > short_cell_bytes * expected;
  auto& [cells, values] = part.block;
  // Room that is never touched costs nothing, and growing would take twice the memory.
  reserve_large(cells, part.text.size() / 2 + 1);
  if (keeps_values) reserve_large(values, static_cast<std::size_t>(1.2 * expected));
  part.rows.reserve(std::ranges::count(part.text, '\n') + 1);
  for (Lines lines(part.text); !lines.done(); part.lines = lines.number()) {
    std::string_view rest = delimiter == ' ' ? trim(lines.next()) : lines.next();
    CellRow row{nullptr, nullptr, static_cast<std::uint32_t>(lines.number()), 0, 0, 0};
    for (bool more = true; more;) {
      ValuedCell found{};
      if (!take_plain_number(layout, rest, delimiter, more, found))
        found = classified(layout, without_marks(take_cell(rest, delimiter, more)), part);
      const Cell cell = found.cell;
      cells.push_back(cell);
      if (keeps_values) values.push_back(found.value);
      ++row.full_width;
      if (cell.size > 0) row.width = row.full_width;
      if (cell.kind == CellKind::number) ++row.numbers;
    }
    if (row.width > 0) {
      part.rows.push_back(row);
    } else {
      cells.resize(cells.size() - row.full_width);
      if (keeps_values) values.resize(cells.size());
    }
  }
}

std::vector<Part> parts_of(const Lines& lines, int threads) {
  std::string_view rest = lines.rest();
  const std::size_t size = std::max<std::size_t>(rest.size() / threads, std::size_t{1} << 20);
  std::vector<Part> parts;
  for (; !rest.empty(); rest.remove_prefix(parts.back().text.size())) {
    parts.push_back(
        {rest.substr(0, std::min(rest.find(lines.ending().back(), size), rest.size()) + 1)});
  }
  return parts;
}

}  // namespace

std::optional<double> cell_number(std::string_view text, bool decimal_comma) {
  if (!decimal_comma || text.find('.') == std::string_view::npos) {
    if (const auto value = parse_number(text, decimal_comma)) return value;
  }
  // Those of spreadsheets: the other decimal mark, an apostrophe, and three kinds of space.
  for (const std::string_view mark :
       {decimal_comma ? "." : ",", "'", " ", "\xC2\xA0", "\xE2\x80\xAF"}) {
    if (!groups_thousands(text, mark)) continue;
    std::string plain(text);
    for (std::size_t at = 0; (at = plain.find(mark, at)) != std::string::npos;)
      plain.erase(at, mark.size());
    return parse_number(plain, decimal_comma);
  }
  return std::nullopt;
}

bool looks_like_formula(std::string_view text) { return trim(text).find_first_of("=+-@") == 0; }

Cells read_cells(TextLayout& layout, Lines lines, Decimal decimal) {
  const char delimiter = find_delimiter(lines, decimal);
  layout.decimal_comma = decimal == Decimal::automatic ? find_decimal_comma(lines, delimiter)
                                                       : decimal == Decimal::comma;
  layout.delimiter = delimiter;
  std::vector<Part> parts = parts_of(lines, layout.options.threads);
  for_each_chunk({0, parts.size()}, 1, layout.options.threads, [&](int, Chunk one) {
    // Apart from its neighbours, with which it would share a cache line.
    Part part{parts[one.first].text};
    read_part(layout, delimiter, part);
    parts[one.first] = std::move(part);
  });

  Cells table;
  std::size_t rows = 0;
  for (const Part& part : parts) rows += part.rows.size();
  reserve_large(table.rows, rows);
  std::size_t lines_before = lines.number();
  for (Part& part : parts) {
    const CellBlock& block = table.blocks.emplace_back(std::move(part.block));
    const Cell* cells = block.cells.data();
    for (CellRow& row : part.rows) {
      row.cells = std::exchange(cells, cells + row.full_width);
      if (!block.values.empty())
        row.values = block.values.data() + (row.cells - block.cells.data());
      row.line += lines_before;
    }
    lines_before += part.lines;
    table.rows.insert(table.rows.end(), part.rows.begin(), part.rows.end());
    part.rows = std::vector<CellRow>();
    layout.formula_escapes.insert(layout.formula_escapes.end(), part.formula_escapes.begin(),
                                  part.formula_escapes.end());
  }
  return table;
}

}  // namespace entrospec::io
