// The XML description of an OME-TIFF file.
#pragma once

#include "io/codecs/tiff_metadata.hpp"

namespace entrospec::io {

/// Throws unless it describes one image, all of whose planes are in this file.
void read_ome(const ImageShape& shape, const std::string& description, TiffMetadata& found);

}  // namespace entrospec::io
