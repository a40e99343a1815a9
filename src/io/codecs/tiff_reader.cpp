// Reads a TIFF stack: a page for each point, or one page with a band for each.
#include <fmt/core.h>

#include <cstring>

#include "entrospec/options.hpp"
#include "io/codecs/tiff_file.hpp"
#include "io/region_values.hpp"
#include "io/text/trace.hpp"

namespace entrospec::io {
namespace {

/// Goes through the pages, and passes over previews.
class TiffPages : public TiffFile {
 public:
  explicit TiffPages(const Path& path)
      : TiffFile(File::open(path), "rm", "the TIFF file is damaged") {
    if (is_preview() && !next()) throw Error("the TIFF file holds only a preview");
  }

  bool next() {
    while (TIFFLastDirectory(get()) == 0) {
      require(TIFFReadDirectory(get()) == 1);
      if (!is_preview()) return true;
    }
    return false;
  }

  [[nodiscard]] ImageShape shape() const {
    const auto bits = field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
    const auto format = field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT);
    const char kind =
        format == SAMPLEFORMAT_IEEEFP ? 'f' : (format == SAMPLEFORMAT_INT ? 'i' : 'u');
    const auto type = sample_type(kind, bits % 8 == 0 ? bits / 8 : 0);
    if (!type || format > SAMPLEFORMAT_VOID ||
        field<std::uint16_t>(TIFFTAG_PHOTOMETRIC) == PHOTOMETRIC_YCBCR)
      throw Error(fmt::format(
          "its pixels of {} bits are not plain numbers; save it with 8, 16, 32 or 64", bits));
    return {field<std::uint32_t>(TIFFTAG_IMAGEWIDTH), field<std::uint32_t>(TIFFTAG_IMAGELENGTH),
            field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL), *type};
  }

  /// Where the page starts, if it is stored plainly and in one piece.
  [[nodiscard]] std::optional<std::uint64_t> plain_offset() const {
    if (TIFFIsTiled(get()) != 0 || field<std::uint16_t>(TIFFTAG_COMPRESSION) != COMPRESSION_NONE)
      return std::nullopt;
    const std::uint64_t start = TIFFGetStrileOffset(get(), 0);
    std::uint64_t end = start;
    for (std::uint32_t strip = 0; strip < TIFFNumberOfStrips(get()); ++strip) {
      if (TIFFGetStrileOffset(get(), strip) != end || end == 0) return std::nullopt;
      end += TIFFGetStrileByteCount(get(), strip);
    }
    return end - start == shape().plane_bytes() * shape().bands ? std::optional(start)
                                                                : std::nullopt;
  }

  [[nodiscard]] bool has_planes() const {
    return field<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE;
  }

  [[nodiscard]] Image decode() const {
    Image image{shape()};
    const auto [width, height, bands, type] = image.shape;
    const bool tiled = TIFFIsTiled(get()) != 0;
    const ImageShape piece{
        tiled ? field<std::uint32_t>(TIFFTAG_TILEWIDTH) : width,
        tiled ? field<std::uint32_t>(TIFFTAG_TILELENGTH)
              : std::min<std::size_t>(field<std::uint32_t>(TIFFTAG_ROWSPERSTRIP), height),
        has_planes() ? 1 : bands, type};
    piece.check(1, image.shape.plane_bytes() * bands);
    image.bytes.resize(image.shape.plane_bytes() * bands);
    std::string bytes(piece.plane_bytes() * piece.bands, '\0');
    for (std::size_t band = 0; band < bands; band += piece.bands) {
      for (std::size_t top = 0; top < height; top += piece.height) {
        for (std::size_t left = 0; left < width; left += piece.width) {
          const auto plane = static_cast<std::uint16_t>(band);
          const tmsize_t got =
              tiled ? TIFFReadEncodedTile(get(), TIFFComputeTile(get(), left, top, 0, plane),
                                          bytes.data(), std::ssize(bytes))
                    : TIFFReadEncodedStrip(get(), TIFFComputeStrip(get(), top, plane), bytes.data(),
                                           std::ssize(bytes));
          require(got > 0 &&
                  static_cast<std::size_t>(got) >=
                      bytes.size() / piece.height * std::min(piece.height, height - top));
          paste(piece, bytes, {left, top, band}, image);
        }
      }
    }
    return image;
  }

 private:
  [[nodiscard]] bool is_preview() const {
    return (field<std::uint32_t>(TIFFTAG_SUBFILETYPE) & FILETYPE_REDUCEDIMAGE) != 0;
  }

  static void paste(const ImageShape& piece, const std::string& bytes,
                    std::array<std::size_t, 3> corner, Image& image) {
    const auto [left, top, first_band] = corner;
    const std::size_t size = kernels::sample_bytes(piece.type);
    const std::size_t across = std::min(piece.width, image.shape.width - left);
    const std::size_t run = piece.bands == 1 ? across : 1;
    for (std::size_t y = 0; y < std::min(piece.height, image.shape.height - top); ++y) {
      for (std::size_t x = 0; x < across; x += run) {
        for (std::size_t band = 0; band < piece.bands; ++band) {
          const std::size_t to =
              ((first_band + band) * image.shape.height + top + y) * image.shape.width + left + x;
          std::memcpy(&image.bytes[to * size],
                      &bytes[((y * piece.width + x) * piece.bands + band) * size], run * size);
        }
      }
    }
  }
};

/// How many images ImageJ says there are. Past 4 GiB it describes only the first.
std::size_t imagej_images(const std::string& description) {
  if (!description.starts_with("ImageJ=")) return 0;
  std::size_t images = 0;
  std::size_t dimensions = 0;
  for (const std::string_view line : split(description, "\n")) {
    const std::size_t count = parse_count(line.substr(line.find('=') + 1)).value_or(0);
    if (line.starts_with("images=")) images = count;
    if (count > 1 && (line.starts_with("channels=") || line.starts_with("slices=") ||
                      line.starts_with("frames=")))
      ++dimensions;
  }
  if (dimensions > 1)
    throw Error(
        "it is a hyperstack, so its pages are not one spectrum; in ImageJ, split it into plain "
        "stacks");
  return images;
}

}  // namespace

Image read_single_tiff(const Path& path) {
  TiffPages pages(path);
  pages.shape().check(1, File::open(path).size());
  Image image = pages.decode();
  if (pages.next()) throw Error("it has several pages, and each file of a folder must have one");
  return image;
}

Dataset open_tiff(const Path& path) {
  TiffPages pages(path);
  const ImageShape shape = pages.shape();
  const std::uint64_t file_bytes = File::open(path).size();
  shape.check(1, file_bytes);
  const std::size_t stated = imagej_images(pages.text(TIFFTAG_IMAGEDESCRIPTION));
  FlatHeader flat{
      .region = {.shape = {shape.height, shape.width},
                 .axis = axis_from_title(pages.text(TIFFTAG_DOCUMENTNAME)),
                 .interleave =
                     shape.bands > 1 && !pages.has_planes() ? Interleave::bip : Interleave::bsq},
      .encoding = {shape.type, TIFFIsByteSwapped(pages.get()) != 0},
      .offset = pages.plain_offset().value_or(0)};
  Region& region = flat.region;
  std::size_t count = 0;
  for (bool more = true; more; more = pages.next(), ++count) {
    if (pages.shape() != shape)
      throw Error(fmt::format("page {} is {}, but the first is {}", count + 1, pages.shape().text(),
                              shape.text()));
    if (count > 0 && shape.bands > 1)
      throw Error("it has several pages of colour pictures; save grey ones");
    if (count == max_points) throw Error(fmt::format("it has over {} pages", max_points));
    if (pages.plain_offset() != flat.offset + count * shape.plane_bytes()) flat.offset = 0;
    if (const auto x = parse_number(pages.text(TIFFTAG_PAGENAME), false))
      region.axis.values.push_back(*x);
  }
  if (count == 1 && flat.offset > 0 && shape.bands == 1) count = std::max(count, stated);
  if (stated > count * shape.bands)
    throw Error(fmt::format("it claims {} images, but has {}", stated, count));
  shape.check(count, file_bytes);
  region.points = count * shape.bands;
  if (region.axis.values.size() != region.points) region.axis = {};
  if (flat.offset > 0) return {.regions = {open_flat(std::move(flat), path)}};
  fill_from_images(region, shape, region.points, [path, shape](const File& decoded) {
    try {
      TiffPages again(path);
      for (bool more = true; more; more = again.next()) {
        again.require(again.shape() == shape);
        decoded.append(again.decode().bytes);
      }
    } catch (const Error& error) {
      throw Error(fmt::format("{}: {}", path.string(), error.what()));
    }
  });
  return {.regions = {std::move(region)}};
}

}  // namespace entrospec::io
