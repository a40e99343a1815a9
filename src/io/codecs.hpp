// What needs libtiff, libpng, libzip or pugixml. Those take longer to load than a small run does,
// so io/codecs/ is a module that is loaded on first use.
#pragma once

#include "io/image/image.hpp"

namespace entrospec::io {

/// The cells of a workbook's sheet, as text. Empty rows are left out, but for gaps.
using Sheet = std::vector<std::vector<std::string>>;
/// The cell of a formula that was saved without its value.
inline constexpr std::string_view uncalculated_cell = "uncalculated-formula";
/// It gets nothing for a sheet that is hidden.
using SheetUser = std::function<void(const std::string& name, const std::optional<Sheet>&)>;

struct Codecs {
  /// Accurion's measured values if it has them, and else its grey levels. Only a drawing
  /// may have colours.
  Image (*read_png)(const Path& path, bool is_drawing);
  Image (*read_single_tiff)(const Path& path);
  Dataset (*open_tiff)(const Path& path);
  /// The pages for these points. Each is named for its place on the axis.
  void (*write_tiff_pages)(const File& file, const Path& name, const Region& region,
                           const ImagePlanes& planes, Chunk points, std::string_view note);
  /// Throws if the archive is no workbook, or unpacks to too much.
  void (*for_each_sheet)(const Path& path, const SheetUser& use);
};

const Codecs& codecs();

}  // namespace entrospec::io
