// Finds the tables of a text that has several, each under its own heading.
#include <algorithm>
#include <cmath>

#include "io/text/sweeps.hpp"
#include "io/text/table.hpp"

namespace entrospec::io {
namespace {

/// Fewer rows of numbers belong to a heading.
constexpr std::size_t least_block_rows = 8;

struct RowRun {
  std::size_t first, end;
  double start = 0, stop = 0, step = 0;
};

bool starts_with_number(const CellRow& row) { return row.cells[0].kind == CellKind::number; }

class BlockFinder {
 public:
  BlockFinder(const TextLayout& layout, const std::vector<CellRow>& rows)
      : layout_(layout), content_(layout.text.content), rows_(rows) {}

  TableBlocks find() {
    find_runs();
    if (runs_.empty() ||
        (runs_.size() == 1 &&
         (runs_.front().first < 2 || starts_with_number(rows_[runs_.front().first - 1]))))
      return {};
    if (!std::ranges::all_of(runs_, [&](RowRun& run) { return measure(run); })) return {};
    TableBlocks found;
    for (std::size_t k = 0; k < runs_.size(); ++k) {
      const RowRun& run = runs_[k];
      const std::size_t above = k == 0 ? 0 : runs_[k - 1].end;
      const std::size_t below = k + 1 < runs_.size() ? runs_[k + 1].first + 1 : rows_.size();
      // Then it is one table with a broken line.
      for (std::size_t i = above; i < run.first; ++i) {
        if (continues(rows_[i], rows_[run.first], run.start, -run.step)) return {};
      }
      for (std::size_t i = run.end; i < below; ++i) {
        if (continues(rows_[i], rows_[run.end - 1], run.stop, run.step)) return {};
      }
      found.blocks.push_back(block_of(run, above));
      if (k > 0 && above < run.first && are_apart(runs_[k - 1], run)) found.are_certain = true;
      note_numbers(above, run.first, found);
    }
    note_numbers(runs_.back().end, rows_.size(), found);
    return found;
  }

 private:
  [[nodiscard]] double first_value(const CellRow& row) const {
    const Cell& cell = row.cells[0];
    if (row.values != nullptr) return row.values[0];
    return cell_number(content_.substr(cell.begin, cell.size), layout_.decimal_comma).value_or(NAN);
  }

  void find_runs() {
    const auto is_data = [](const CellRow& row) {
      return starts_with_number(row) && row.full_width > 1 &&
             (row.numbers > 1 || row.cells[1].kind == CellKind::missing);
    };
    for (std::size_t first = 0, end = 1; first < rows_.size(); first = end++) {
      if (!is_data(rows_[first])) continue;
      while (end < rows_.size() && starts_with_number(rows_[end]) &&
             rows_[end].full_width == rows_[first].full_width &&
             (end == first + 1 || !jumps_at_blank(end)))
        ++end;
      if (end - first >= least_block_rows) runs_.push_back({first, end});
    }
  }

  [[nodiscard]] bool jumps_at_blank(std::size_t row) const {
    if (rows_[row].line == rows_[row - 1].line + 1) return false;
    const double before = first_value(rows_[row - 1]);
    return !continues(rows_[row], rows_[row - 1], before, before - first_value(rows_[row - 2]));
  }

  /// False unless its first column is an axis.
  bool measure(RowRun& run) const {
    std::vector<double> axis;
    for (std::size_t i = run.first; i < run.end; ++i) axis.push_back(first_value(rows_[i]));
    run.start = axis.front();
    run.stop = axis.back();
    run.step = (run.stop - run.start) / static_cast<double>(axis.size() - 1);
    return monotonic_length(axis) == axis.size();
  }

  [[nodiscard]] bool continues(const CellRow& row, const CellRow& edge, double from,
                               double step) const {
    const double lines = std::abs(static_cast<double>(row.line) - edge.line);
    if (!starts_with_number(row) || (row.width != edge.width && lines > 1)) return false;
    // A heading may end in a count.
    if (row.width == 1 && row.line < edge.line) return false;
    return std::abs((first_value(row) - from) / step) <= 4 * (lines + 1);
  }

  static bool are_apart(const RowRun& a, const RowRun& b) {
    return std::max(a.start, a.stop) < std::min(b.start, b.stop) ||
           std::max(b.start, b.stop) < std::min(a.start, a.stop);
  }

  [[nodiscard]] std::size_t line_start(std::size_t row) const {
    const std::size_t begin = rows_[row].cells[0].begin;
    return begin == 0 ? 0 : content_.find_last_of("\r\n", begin - 1) + 1;
  }

  [[nodiscard]] TableBlock block_of(const RowRun& run, std::size_t above) const {
    std::size_t title = run.first;
    while (title > above && title + 2 > run.first && rows_[title - 1].numbers == 0) --title;
    const std::size_t end = content_.find_first_of("\r\n", rows_[run.end - 1].cells[0].begin);
    return {content_.substr(line_start(above), line_start(run.first) - line_start(above)),
            Lines(content_.substr(0, end).substr(line_start(title)), rows_[title].line)};
  }

  void note_numbers(std::size_t first, std::size_t end, TableBlocks& found) const {
    for (std::size_t i = first; i < end; ++i) {
      if (rows_[i].numbers > 0) found.unread_lines.push_back(rows_[i].line);
    }
  }

  const TextLayout& layout_;
  std::string_view content_;
  const std::vector<CellRow>& rows_;
  std::vector<RowRun> runs_;
};

}  // namespace

TableBlocks find_blocks(const TextLayout& layout, const std::vector<CellRow>& rows) {
  return BlockFinder(layout, rows).find();
}

void describe_from(std::string_view heading, bool any_name, Region& region) {
  for (Lines lines(heading); !lines.done();) {
    const auto cells = split(lines.next(), "\t,;\"");
    if (cells.empty()) continue;
    std::string_view first = trim(cells.front());
    if (const auto parts = split(first, ":");
        starts_with_any_case(first, "cycle ") && parts.size() > 2) {
      // CasaXPS writes "Cycle 3:sample:region".
      region.name = trim(parts.back());
      region.conditions.sample = trim(parts[1]);
      region.conditions.step = trim(parts[0]);
      region.aliases = {region.conditions.sample, std::string(first)};
      any_name = false;
    } else if (starts_with_any_case(first, "characteristic energy") && cells.size() > 1) {
      region.conditions.excitation = parse_number(trim(cells[1]));
      if (cells.size() > 3 && starts_with_any_case(trim(cells[2]), "acquisition time"))
        region.conditions.acquisition.dwell = stated_amount(parse_number(trim(cells[3])));
    } else if (any_name && cells.size() == 1 && !parse_number(first)) {
      while (first.starts_with('#')) first = trim(first.substr(1));
      if (!first.empty()) region.name = first.substr(0, 200);
    }
  }
}

}  // namespace entrospec::io
