// Writes a TIFF stack, uncompressed, with a page for each point.
#include <fmt/format.h>

#include <cmath>

#include "io/calibration.hpp"
#include "io/codecs/tiff_file.hpp"
#include "io/region_values.hpp"
#include "io/text/csv_writer.hpp"

namespace entrospec::io {
namespace {

void describe_page(TIFF* tiff, const ImageShape& shape) {
  const char kind = kind_of(shape.type);
  TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, static_cast<std::uint32_t>(shape.width));
  TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, static_cast<std::uint32_t>(shape.height));
  TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE,
               static_cast<int>(8 * kernels::sample_bytes(shape.type)));
  TIFFSetField(
      tiff, TIFFTAG_SAMPLEFORMAT,
      kind == 'f' ? SAMPLEFORMAT_IEEEFP : (kind == 'i' ? SAMPLEFORMAT_INT : SAMPLEFORMAT_UINT));
  TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
  TIFFSetField(tiff, TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
  TIFFSetField(tiff, TIFFTAG_ROWSPERSTRIP, TIFFDefaultStripSize(tiff, 0));
}

void describe_pixels(TIFF* tiff, const Region& region) {
  for (const auto& [key, value] : region.header) {
    if (key == "orientation")
      TIFFSetField(tiff, TIFFTAG_ORIENTATION, static_cast<int>(parse_count(value).value_or(1)));
  }
  const auto steps = pixel_steps(region);
  for (std::size_t k = 0; steps && k < 2; ++k) {
    const auto metres = metres_in(region.coordinates[k].unit);
    TIFFSetField(tiff, k == 0 ? TIFFTAG_YRESOLUTION : TIFFTAG_XRESOLUTION,
                 1 / std::abs(steps->at(k) * metres.value_or(0.01) * 100));
    TIFFSetField(tiff, TIFFTAG_RESOLUTIONUNIT, metres ? RESUNIT_CENTIMETER : RESUNIT_NONE);
  }
}

}  // namespace

void write_tiff_pages(const File& file, const Path& name, const Region& region,
                      const ImagePlanes& planes, Chunk points, std::string_view note) {
  const ImageShape& shape = planes.shape();
  // Fewer programs open BigTIFF, so it is only for what would not fit.
  const bool is_big =
      (shape.plane_bytes() + 8 * shape.height + 1024) * points.count + note.size() > UINT32_MAX;
  const TiffFile tiff(file, is_big ? "w8" : "w", "cannot write " + name.string());
  std::vector<std::byte> row(shape.plane_bytes() / shape.height);
  for (std::size_t j = points.first; j < points.first + points.count; ++j) {
    describe_page(tiff.get(), shape);
    describe_pixels(tiff.get(), region);
    if (j == points.first)
      TIFFSetField(tiff.get(), TIFFTAG_IMAGEDESCRIPTION, single_line(note).c_str());
    if (!region.axis.values.empty()) {
      TIFFSetField(tiff.get(), TIFFTAG_DOCUMENTNAME, single_line(axis_title(region.axis)).c_str());
      TIFFSetField(tiff.get(), TIFFTAG_PAGENAME, fmt::format("{}", region.axis.values[j]).c_str());
    }
    if (!region.axis.names.empty())
      TIFFSetField(tiff.get(), TIFFTAG_PAGENAME, single_line(region.axis.names[j]).c_str());
    for (std::uint32_t line = 0; line < shape.height; ++line) {
      planes.read_row(j, line, row.data());
      tiff.require(TIFFWriteScanline(tiff.get(), row.data(), line, 0) == 1);
    }
    tiff.require(TIFFWriteDirectory(tiff.get()) == 1);
  }
}

}  // namespace entrospec::io
