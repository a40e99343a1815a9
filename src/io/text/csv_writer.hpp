// Plain tables for any data. The table reader takes each of these layouts back.
#pragma once

#include "io/dataset.hpp"

namespace entrospec::io {

/// In long form, for what a file does not state. pandas would take an empty cell for a gap in the
/// data.
inline constexpr const char* unstated_cell = "-";

/// Quoted where needed, and with an apostrophe before what a spreadsheet would run as a formula.
std::string csv_text(std::string_view text, char delimiter = ',');

/// One region goes as columns beside its axis, or as rows if it is a map or has over 1024
/// spectra. Several go in long form. A `note` goes among the titles.
void write_csv(const std::vector<Region>& regions, char delimiter, const File& file);

/// Such as "Energy (eV)".
std::string axis_title(const Axis& axis);

/// A wafer map as a series, where a column for each site can keep its X and Y.
std::vector<Region> by_sites(std::vector<Region> regions);

}  // namespace entrospec::io
