// The text formats. Each has a file of its own, and fills in the layout that writes it back.
#pragma once

#include "io/dataset.hpp"

namespace entrospec::io {

/// `bare` layouts have no axis.
enum class TableLayout : std::uint8_t { automatic, columns, rows, bare_columns, bare_rows };
enum class Decimal : std::uint8_t { automatic, point, comma };

constexpr auto names_of(TableLayout /*unused*/) {
  return std::array{"auto", "columns", "rows", "bare-columns", "bare-rows"};
}
constexpr auto names_of(Decimal /*unused*/) { return std::array{"auto", "point", "comma"}; }

/// They settle what a table leaves ambiguous.
struct TableOptions {
  TableLayout layout = TableLayout::automatic;
  Decimal decimal = Decimal::automatic;
};

/// Reads the part of the layout's text that `lines` covers.
std::vector<Region> parse_table(TextLayout& layout, Lines lines, const TableOptions& options);
std::vector<Region> parse_scienta(TextLayout& layout);
std::vector<Region> parse_vamas(TextLayout& layout);
std::vector<Region> parse_specs(TextLayout& layout);
std::vector<Region> parse_woollam(TextLayout& layout);
std::vector<Region> parse_emsa(TextLayout& layout);

/// Finds the format from the content.
Dataset parse_text(Text text, const TableOptions& options, int threads);

/// The text of `original` with the values of `regions`, which stand for its own one by one.
/// If any value differs, `note` is added as a comment where the format has a place for one.
std::string rewrite_text(const Dataset& original, const std::vector<Region>& regions,
                         std::string_view note);

}  // namespace entrospec::io
