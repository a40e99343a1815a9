// Reads a text of any format, and writes it back with new values.
#pragma once

#include "io/formats.hpp"

namespace entrospec::io {

/// Reads the part of the layout's text that `lines` covers. `first_region` is the number that its
/// first region will have.
std::vector<Region> parse_table_in(TextLayout& layout, Lines lines, TableLayout wanted,
                                   std::size_t first_region);

/// Finds the format from the content.
Dataset parse_text(Text text, const TextOptions& options, const Path& folder = {});

/// Appends to `file` the text of `original` with the values of `regions`, which stand for its own
/// one by one. If any was replaced, `note` is added as a comment where the format has a place for
/// one. A gap keeps the spelling that it had, and so does one of the `fill` values.
void rewrite_text(const Dataset& original, const std::vector<Region>& regions,
                  std::string_view note, const std::vector<double>& fill, const File& file);

}  // namespace entrospec::io
