// Stacks of images, with one for each point of the spectra.
#pragma once

#include <functional>
#include <span>

#include "io/commit.hpp"

namespace entrospec::io {

/// One image is decoded at a time.
inline constexpr std::uint64_t max_image_bytes = std::uint64_t{1} << 30;
/// Deflate packs by 1032 at most, and the others little more unless the image is blank.
inline constexpr std::uint64_t max_image_packing = 4096;

struct ImageShape {
  std::size_t width = 0, height = 0;
  /// The values in a pixel.
  std::size_t bands = 1;
  SampleType type = SampleType::uint8;

  bool operator==(const ImageShape&) const = default;
  [[nodiscard]] std::size_t plane_bytes() const {
    return width * height * kernels::sample_bytes(type);
  }
  /// Throws if so many of them are empty or too large, or cannot be in a file of this size.
  void check(std::size_t images, std::uint64_t file_bytes) const;
  [[nodiscard]] std::string text() const;
};

struct Image {
  ImageShape shape;
  /// Band after band, each by rows, in this machine's byte order.
  std::string bytes;
};

/// By its extension. Only a drawing, such as a mask, may be a PNG in colour.
Image read_image(const Path& path, bool is_drawing = false);

/// Gives a region its shape and samples. When they are first read, `append_all` appends the images
/// to a temporary file, since each chunk of spectra needs a piece of every one.
void fill_from_images(Region& region, const ImageShape& shape, std::size_t points,
                      std::function<void(const File&)> append_all);
void fill_from_files(Region& region, const ImageShape& shape, const std::vector<Path>& files);

/// A region's values as an image for each point, by way of a temporary file in `folder`.
class ImagePlanes {
 public:
  ImagePlanes(const Region& region, const Path& folder);
  [[nodiscard]] const ImageShape& shape() const { return shape_; }
  void read_row(std::size_t point, std::size_t line, void* row) const;

 private:
  ImageShape shape_;
  File file_;
};

void write_tiff(const Target& target, const Region& region, const Provenance& provenance);
void write_images(const Target& target, const Region& region, const Provenance& provenance);

/// The TIFF and PNG files in a folder, in no order.
std::vector<Path> images_in(const Path& folder);

}  // namespace entrospec::io
