// The formats. All that the rest of the program knows of one is its row in formats.cpp.
#pragma once

#include <span>

#include "io/binary/flat.hpp"

namespace entrospec::io {

enum class Format : std::uint8_t {
  table,
  scienta,
  vamas,
  specs,
  woollam,
  emsa,
  envi,
  ripple,
  npy,
  raw,
  accurion,
  sentech,
  jcamp,
  avantage,
  phi,
  igor,
  xlsx,
  tiff,
  images,
  horiba
};

// The text readers. Each fills in the layout that writes its format back.
std::vector<Region> parse_table(TextLayout& layout);
std::vector<Region> parse_scienta(TextLayout& layout);
std::vector<Region> parse_vamas(TextLayout& layout);
std::vector<Region> parse_specs(TextLayout& layout);
std::vector<Region> parse_woollam(TextLayout& layout);
std::vector<Region> parse_emsa(TextLayout& layout);
std::vector<Region> parse_accurion(TextLayout& layout);
std::vector<Region> parse_sentech(TextLayout& layout);
std::vector<Region> parse_horiba(TextLayout& layout);
std::vector<Region> parse_jcamp(TextLayout& layout);
std::vector<Region> parse_avantage(TextLayout& layout);

// The readers of the other binary formats.
Dataset open_phi(const Path& path);
Dataset open_igor(const Path& path);
Dataset open_xlsx(const Path& path, const TextOptions& options);
Dataset open_images(const Path& folder);

// The headers of the flat formats. `note` says what was done.
FlatHeader parse_envi(std::string_view text);
std::string envi_header(const Region& region, const Encoding& encoding, std::string_view note);
FlatHeader parse_ripple(std::string_view text);
std::string ripple_header(const Region& region, const Encoding& encoding, std::string_view note);
FlatHeader parse_npy(std::string_view bytes);
std::string npy_header(const Region& region, const Encoding& encoding, std::string_view note);

using Extensions = std::vector<std::string_view>;

struct FormatInfo {
  Format format;
  const char* name;
  /// Whether a file that starts so is of this format. A text comes trimmed and in lower case.
  bool (*sniff)(std::string_view start) = nullptr;
  /// The names of an output that ask for it.
  Extensions extensions{};

  // A text format is read whole, and is written only in the layout of an input of its own.
  std::vector<Region> (*parse_text)(TextLayout& layout) = nullptr;
  /// Its reader finds the decimal mark, since a comma may also group thousands or part cells.
  bool finds_decimal_mark = false;
  bool holds_derivatives = true;
  const char* unknown_value = "NaN";

  /// Of a format that is neither text nor flat. Its `sniff` gets the file's first bytes.
  Dataset (*open)(const Path& path, const TextOptions& options) = nullptr;
  /// It is written as an image for each point.
  bool is_image_stack = false;

  // A flat format streams.
  bool flat = false;
  FlatHeader (*parse_header)(std::string_view text) = nullptr;
  std::string (*write_header)(const Region& region, const Encoding& encoding,
                              std::string_view note) = nullptr;
  /// Empty where the header is the start of the data file, or there is none.
  std::string_view header_extension{};
  /// Where a header looks for its data, in this order. An output gets the first.
  Extensions data_extensions{};
  std::vector<Interleave> interleaves{Interleave::bip};
  std::vector<SampleType> lacks_types{};
  /// Its header can name a value that stands for a gap.
  bool marks_gaps = false;
};

/// Sniffers are tried in this order.
std::span<const FormatInfo> formats();
const FormatInfo& info_of(Format format);
inline bool is_flat(Format format) { return info_of(format).flat; }
inline bool holds_one_region(Format format) {
  return is_flat(format) || info_of(format).is_image_stack;
}
/// In the order of the enumerators.
std::vector<const char*> names_of(Format /*unused*/);

}  // namespace entrospec::io
