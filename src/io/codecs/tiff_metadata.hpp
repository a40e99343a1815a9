// What a TIFF file's first page says of its values, its pixels, and how its pages are arranged.
// That is in tags, and in the descriptions of ImageJ, OME and tifffile.
#pragma once

#include <cmath>

#include "io/calibration.hpp"
#include "io/codecs/tiff_file.hpp"

namespace entrospec::io {

struct TiffMetadata {
  /// It throws for what would change the values and is not read.
  TiffMetadata(const TiffFile& first_page, const ImageShape& shape);

  /// The dimensions that the pages run through, the slowest first, with no strides; or none.
  std::vector<Dimension> of_pages{};
  /// The names of a page's own, in the file's order; or none.
  std::string page_axes{};
  /// How many pages it states; past 4 GiB, ImageJ and tifffile describe only the first.
  std::size_t pages = 0;
  /// Which page each of those images is on; or none, where they are in the file's order.
  std::vector<std::size_t> page_of_image{};
  /// From the slices' labels, or from OME's dimension of wavelengths.
  Axis axis{};
  std::vector<Axis> coordinates{};
  std::string quantity{};
  /// One for each band, or one for all.
  Gains gains{};
  double no_data = NAN;
  /// The tag's value, where it is not the usual; else 0.
  int orientation = 0;
};

}  // namespace entrospec::io
