// PNG, through libpng. Accurion keeps the measured values in a text chunk, as big-endian floats.
#include <fmt/format.h>
#include <png.h>

#include <csetjmp>
#include <cstring>

#include "io/codecs/module.hpp"

namespace entrospec::io {
namespace {

class PngReader {
 public:
  explicit PngReader(const Path& path)
      : content_(File::open(path).head(2 * max_image_bytes)),
        rest_(content_),
        png_(png_create_read_struct(PNG_LIBPNG_VER_STRING, this, fail,
                                    [](png_structp, png_const_charp) {})),
        info_(png_create_info_struct(png_)) {
    if (info_ == nullptr) throw std::bad_alloc();
  }
  PngReader(const PngReader&) = delete;
  PngReader& operator=(const PngReader&) = delete;
  ~PngReader() { png_destroy_read_struct(&png_, &info_, nullptr); }

  /// A drawing may have colours, or the indices of a palette.
  Image read(bool is_drawing) {
    catching([&] {
      png_set_read_fn(png_, this, take);
      // As text, the chunk would end at its first zero byte.
      png_set_keep_unknown_chunks(png_, PNG_HANDLE_CHUNK_ALWAYS,
                                  reinterpret_cast<png_const_bytep>("tEXt"), 1);
      png_set_chunk_malloc_max(png_, content_.size());
      png_read_info(png_, info_);
    });
    Image image{{png_get_image_width(png_, info_), png_get_image_height(png_, info_),
                 png_get_channels(png_, info_),
                 png_get_bit_depth(png_, info_) == 16 ? SampleType::uint16 : SampleType::uint8}};
    image.shape.check(1, content_.size());
    if (take_measured(image)) return image;
    image.bytes.resize(image.shape.plane_bytes() * image.shape.bands);
    std::vector<png_bytep> rows(image.shape.height);
    for (std::size_t line = 0; line < rows.size(); ++line)
      rows[line] =
          reinterpret_cast<png_bytep>(&image.bytes[line * (image.bytes.size() / rows.size())]);
    catching([&] {
      png_set_packing(png_);
      png_set_swap(png_);
      png_read_image(png_, rows.data());
      png_read_end(png_, info_);
    });
    if (take_measured(image)) return image;
    if (!is_drawing && png_get_color_type(png_, info_) != PNG_COLOR_TYPE_GRAY)
      throw Error(
          "it is a colour picture, whose values are not the measured ones; export grey images or "
          "TIFF");
    return image.shape.bands > 1 ? by_bands(image) : image;
  }

 private:
  static Image by_bands(const Image& by_pixels) {
    Image image = by_pixels;
    const std::size_t size = kernels::sample_bytes(image.shape.type);
    for (std::size_t k = 0; k < image.bytes.size() / size; ++k)
      std::memcpy(&image.bytes[k % image.shape.bands * image.shape.plane_bytes() +
                               k / image.shape.bands * size],
                  &by_pixels.bytes[k * size], size);
    return image;
  }

  static void fail(png_structp png, png_const_charp message) {
    static_cast<PngReader*>(png_get_error_ptr(png))->fault_ = message;
    png_longjmp(png, 1);
  }

  static void take(png_structp png, png_bytep to, std::size_t size) {
    std::string_view& rest = static_cast<PngReader*>(png_get_io_ptr(png))->rest_;
    if (size > rest.size()) png_error(png, "it was cut short");
    std::memcpy(to, rest.data(), size);
    rest.remove_prefix(size);
  }

  /// libpng reports by a jump, so `calls` may own nothing.
  template <class Calls>
  void catching(Calls calls) {
    if (setjmp(png_jmpbuf(png_)) != 0)  // NOLINT(modernize-avoid-setjmp-longjmp)
      throw Error("the PNG image is damaged: " + fault_);
    calls();
  }

  bool take_measured(Image& image) const {
    png_unknown_chunkp chunks = nullptr;
    const int count = png_get_unknown_chunks(png_, info_, &chunks);
    for (const png_unknown_chunk& chunk : std::span(chunks, count)) {
      const std::string_view data(reinterpret_cast<const char*>(chunk.data), chunk.size);
      if (!data.starts_with(".ACCURION_RAWDATA")) continue;
      image.shape = {image.shape.width, image.shape.height, 1, SampleType::float32};
      if (data.size() < image.shape.plane_bytes() + std::strlen(".ACCURION_RAWDATA"))
        throw Error(fmt::format("its measured values are too few for {}", image.shape.text()));
      image.bytes = data.substr(data.size() - image.shape.plane_bytes());
      for (auto value = image.bytes.begin(); value != image.bytes.end(); value += 4)
        std::reverse(value, value + 4);
      return true;
    }
    return false;
  }

  std::string content_, fault_;
  std::string_view rest_;
  png_structp png_;
  png_infop info_;
};

}  // namespace

Image read_png(const Path& path, bool is_drawing) { return PngReader(path).read(is_drawing); }

}  // namespace entrospec::io
