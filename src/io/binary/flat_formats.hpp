// What the flat formats offer beyond their row of the table.
#pragma once

#include "io/formats.hpp"

namespace entrospec::io {

/// The bands that the header's `bbl` marks as bad.
std::vector<std::size_t> envi_bad_bands(const Region& region);
/// The keys that hold only for values of the size that were stored.
void drop_value_ranges(HeaderKeys& header);
/// Cuts each list in its header that has an entry for each band. With no bands, they are dropped.
void keep_bands_in_header(Region& region, Chunk bands);

bool looks_like_ripple(std::string_view text);

inline constexpr std::string_view npy_magic = "\x93NUMPY";

}  // namespace entrospec::io
