// The headers of the flat binary formats. Each has a file of its own.
#pragma once

#include "io/binary/flat.hpp"

namespace entrospec::io {

FlatHeader parse_envi(std::string_view text);
/// `note` says what was done.
std::string envi_header(const Region& region, const Encoding& encoding, std::string_view note);
/// The bands that the header's `bbl` marks as bad.
std::vector<std::size_t> envi_bad_bands(const Region& region);

bool looks_like_ripple(std::string_view text);
FlatHeader parse_ripple(std::string_view text);
std::string ripple_header(const Region& region, SampleType type);

inline constexpr std::string_view npy_magic = "\x93NUMPY";
/// `bytes` is the start of the file.
FlatHeader parse_npy(std::string_view bytes);
std::string npy_header(const Region& region, SampleType type);

}  // namespace entrospec::io
