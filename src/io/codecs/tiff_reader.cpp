// Reads a TIFF stack: a page for each point, or one page with a band for each.
#include <fmt/format.h>

#include <cstring>

#include "entrospec/options.hpp"
#include "io/codecs/tiff_metadata.hpp"
#include "io/dimensions.hpp"
#include "io/region_values.hpp"
#include "io/text/trace.hpp"

namespace entrospec::io {
namespace {

/// Goes through the pages, and passes over previews and masks.
class TiffPages : public TiffFile {
 public:
  explicit TiffPages(const Path& path)
      : TiffFile(File::open(path), "rm", "the TIFF file is damaged") {
    if (!is_image() && !next()) throw Error("the TIFF file holds only a preview or a mask");
  }

  bool next() {
    while (TIFFLastDirectory(get()) == 0) {
      require(TIFFReadDirectory(get()) == 1);
      if (is_image()) return true;
    }
    return false;
  }

  /// Of those that were passed over so far.
  [[nodiscard]] std::size_t previews() const { return previews_; }
  [[nodiscard]] const std::vector<std::uint64_t>& masks() const { return masks_; }

  void go_to(std::uint64_t offset) { require(TIFFSetSubDirectory(get(), offset) == 1); }

  [[nodiscard]] ImageShape shape() const {
    const auto bits = field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
    const auto format = field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT);
    const char kind =
        format == SAMPLEFORMAT_IEEEFP ? 'f' : (format == SAMPLEFORMAT_INT ? 'i' : 'u');
    const auto type =
        is_packed() ? SampleType::uint8 : sample_type(kind, bits % 8 == 0 ? bits / 8 : 0);
    if (!type || format > SAMPLEFORMAT_VOID ||
        field<std::uint16_t>(TIFFTAG_PHOTOMETRIC) == PHOTOMETRIC_YCBCR)
      throw Error(fmt::format(
          "its pixels of {} bits are not plain numbers; save it with 8, 16, 32 or 64", bits));
    return {field<std::uint32_t>(TIFFTAG_IMAGEWIDTH), field<std::uint32_t>(TIFFTAG_IMAGELENGTH),
            field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL), *type};
  }

  /// Where the page starts, if it is stored plainly and in one piece.
  [[nodiscard]] std::optional<std::uint64_t> plain_offset() const {
    if (TIFFIsTiled(get()) != 0 || is_packed() ||
        field<std::uint16_t>(TIFFTAG_COMPRESSION) != COMPRESSION_NONE ||
        field<std::uint16_t>(TIFFTAG_FILLORDER) != FILLORDER_MSB2LSB)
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
    const std::size_t row_bytes =
        (piece.width * piece.bands * field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE) + 7) / 8;
    std::string bytes(row_bytes * piece.height, '\0');
    for (std::size_t band = 0; band < bands; band += piece.bands) {
      for (std::size_t top = 0; top < height; top += piece.height) {
        for (std::size_t left = 0; left < width; left += piece.width) {
          const auto plane = static_cast<std::uint16_t>(band);
          const std::uint32_t index = tiled ? TIFFComputeTile(get(), left, top, 0, plane)
                                            : TIFFComputeStrip(get(), top, plane);
          if (TIFFGetStrileOffset(get(), index) == 0 || TIFFGetStrileByteCount(get(), index) == 0)
            throw Error(
                "it is a sparse TIFF file, which leaves out some of its strips or tiles; save it "
                "again with all of them");
          const tmsize_t got = (tiled ? TIFFReadEncodedTile : TIFFReadEncodedStrip)(
              get(), index, bytes.data(), std::ssize(bytes));
          require(got > 0 && static_cast<std::size_t>(got) >=
                                 row_bytes * std::min(piece.height, height - top));
          if (is_packed()) {
            paste(piece, unpacked(piece, bytes, row_bytes), {left, top, band}, image);
          } else {
            paste(piece, bytes, {left, top, band}, image);
          }
        }
      }
    }
    return image;
  }

 private:
  /// It notes a page that is none.
  bool is_image() {
    const auto kind = field<std::uint32_t>(TIFFTAG_SUBFILETYPE);
    if ((kind & FILETYPE_REDUCEDIMAGE) != 0) {
      ++previews_;
    } else if ((kind & FILETYPE_MASK) != 0) {
      masks_.push_back(TIFFCurrentDirOffset(get()));
    }
    return (kind & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) == 0;
  }

  /// With several values in a byte, as masks are.
  [[nodiscard]] bool is_packed() const {
    const auto bits = field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
    return bits == 1 || bits == 2 || bits == 4;
  }

  /// Each row starts at a byte, with its highest bits.
  [[nodiscard]] std::string unpacked(const ImageShape& piece, const std::string& packed,
                                     std::size_t row_bytes) const {
    const unsigned bits = field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
    std::string bytes;
    for (std::size_t y = 0; y < piece.height; ++y) {
      for (std::size_t bit = 0; bit < piece.width * piece.bands * bits; bit += bits) {
        const auto byte = static_cast<unsigned char>(packed[y * row_bytes + bit / 8]);
        bytes += static_cast<char>(byte >> (8 - bits - bit % 8) & ((1U << bits) - 1));
      }
    }
    return bytes;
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

  std::size_t previews_ = 0;
  std::vector<std::uint64_t> masks_;
};

/// In the file's order, for a region that has a point for each page or band.
std::vector<Dimension> tiff_dimensions(const Region& region, const TiffMetadata& stated,
                                       const ImageShape& shape, bool has_planes) {
  const auto side = [&](std::size_t k) {
    return region.coordinates.empty() ? Axis{} : region.coordinates[k];
  };
  std::vector<Dimension> in_page{{shape.height, shape.width * region.points, side(0)},
                                 {shape.width, region.points, side(1)}};
  if (shape.bands > 1)
    in_page.insert(has_planes ? in_page.begin() : in_page.end(), {shape.bands, 1, region.axis});
  for (std::size_t k = 0, named = 0; k < in_page.size() && named < stated.page_axes.size(); ++k) {
    if (in_page[k].size > 1 && stated.page_axes[named++] == 'E') in_page[k].axis = {{}, "E"};
  }
  if (shape.bands > 1) return in_page;
  std::vector<Dimension> all = stated.of_pages;
  if (all.size() < 2)
    all = {{region.points, 1,
            region.axis.values.empty() && !all.empty() && is_spectral(all[0].axis) ? all[0].axis
                                                                                   : region.axis}};
  for (std::size_t k = all.size(), stride = 1; k-- > 0; stride *= all[k].size)
    all[k].stride = stride;
  // One image has no dimension of pages to count.
  if (region.points == 1) all.clear();
  all.insert(all.end(), in_page.begin(), in_page.end());
  return all;
}

void mark_no_data(Region& region, double value) {
  if (std::isnan(value)) return;
  struct Marked final : Samples {
    Marked(std::shared_ptr<const Samples> own, double ignored)
        : Samples({own->encoding().type, own->encoding().swapped, ignored}),
          stored(std::move(own)) {}
    std::size_t read(Chunk chunk, void* buffer) const override {
      return stored->read(chunk, buffer);
    }
    std::shared_ptr<const Samples> stored;
  };
  region.samples = std::make_shared<Marked>(region.samples, value);
}

/// GDAL's mask is 0 at the pixels that have no data.
void apply_mask(Region& region, TiffPages& pages, const ImageShape& shape) {
  const bool is_one = pages.masks().size() == 1;
  if (is_one) pages.go_to(pages.masks().front());
  if (!is_one || pages.shape() != ImageShape{shape.width, shape.height})
    throw Error("its masks are not one for all the pixels; save it with a value for no data");
  const auto mask = std::make_shared<const std::string>(pages.decode().bytes);
  const Region stored{.shape = region.shape, .points = region.points, .samples = region.samples};
  region.samples = derived_samples(working_type(stored), [=]<class Real>(Chunk chunk, Real* rows) {
    read_rows(stored, chunk, rows);
    for (std::size_t i = 0; i < chunk.count; ++i) {
      if ((*mask)[chunk.first + i] == 0) std::fill_n(rows + i * stored.points, stored.points, NAN);
    }
  });
}

/// Unpacks the pages, each to its place among the images.
void decode_pages(const Path& path, const ImageShape& shape,
                  const std::vector<std::size_t>& page_of_image, const File& decoded) {
  std::vector<std::size_t> image_of_page(page_of_image.size());
  for (std::size_t k = 0; k < page_of_image.size(); ++k) image_of_page[page_of_image[k]] = k;
  try {
    TiffPages pages(path);
    std::size_t page = 0;
    for (bool more = true; more; more = pages.next(), ++page) {
      pages.require(pages.shape() == shape);
      const std::string bytes = pages.decode().bytes;
      decoded.write((page < image_of_page.size() ? image_of_page[page] : page) * bytes.size(),
                    bytes.data(), bytes.size());
    }
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}", path.string(), error.what()));
  }
}

}  // namespace

Image read_single_tiff(const Path& path) {
  TiffPages pages(path);
  pages.shape().check(1, File::open(path).size());
  if (const TiffMetadata stated(pages, pages.shape());
      !stated.gains.gains.empty() || !stated.gains.offsets.empty() || !std::isnan(stated.no_data))
    throw Error(
        "it has a calibration or a value for no data, which is read only from a stack; in ImageJ, "
        "convert it to 32 bits");
  Image image = pages.decode();
  if (pages.next()) throw Error("it has several pages, and each file of a folder must have one");
  if (!pages.masks().empty()) throw Error("it has a mask, which is read only from a stack");
  return image;
}

Dataset open_tiff(const Path& path) {
  TiffPages pages(path);
  const ImageShape shape = pages.shape();
  const std::uint64_t file_bytes = File::open(path).size();
  shape.check(1, file_bytes);
  TiffMetadata stated(pages, shape);
  const bool has_planes = pages.has_planes();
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
  // The pages' own names are in the file's order.
  if (!stated.page_of_image.empty()) {
    flat.offset = 0;
    region.axis.values.clear();
  }
  if (count == 1 && flat.offset > 0 && shape.bands == 1) count = std::max(count, stated.pages);
  if (stated.pages > count * shape.bands || stated.page_of_image.size() > count)
    throw Error(fmt::format("it claims {} images, but has {}", stated.pages, count));
  std::size_t described = 1;
  for (const Dimension& one : stated.of_pages) described *= one.size;
  if (!stated.of_pages.empty() && described != count && shape.bands == 1)
    throw Error(fmt::format(
        "it describes a stack of {} images, but has {}; save each stack as a file of its own",
        described, count));
  shape.check(count, file_bytes);
  region.points = count * shape.bands;
  if (region.axis.values.size() != region.points)
    region.axis = stated.axis.values.size() == region.points ? stated.axis : Axis{};
  region.coordinates = stated.coordinates;
  region.quantity = stated.quantity;
  if (stated.orientation > 0) region.header = {{"orientation", std::to_string(stated.orientation)}};
  if (region.points > 1 || shape.height > 1)
    region.dimensions = tiff_dimensions(region, stated, shape, has_planes);
  const auto append_all = [path, shape, order = stated.page_of_image](const File& decoded) {
    decode_pages(path, shape, order, decoded);
  };
  Region read = flat.offset > 0 ? open_flat(flat, path) : region;
  if (flat.offset == 0) fill_from_images(read, shape, region.points, append_all);
  mark_no_data(read, stated.no_data);
  for (auto* numbers : {&stated.gains.gains, &stated.gains.offsets}) {
    if (!numbers->empty()) numbers->resize(read.points, numbers->front());
  }
  apply_gains(read, stated.gains);
  if (!pages.masks().empty()) apply_mask(read, pages, shape);
  Dataset dataset{.regions = {std::move(read)}};
  if (pages.previews() > 0)
    dataset.notes.emplace_back("its previews at a lower resolution were not read");
  return dataset;
}

}  // namespace entrospec::io
