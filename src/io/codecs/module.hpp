// The members of Codecs.
#pragma once

#include "io/codecs.hpp"

namespace entrospec::io {

Image read_png(const Path& path, bool is_drawing);
Image read_single_tiff(const Path& path);
Dataset open_tiff(const Path& path);
void write_tiff_pages(const File& file, const Path& name, const Region& region,
                      const ImagePlanes& planes, Chunk points, std::string_view note);
void for_each_sheet(const Path& path, const SheetUser& use);

}  // namespace entrospec::io
