#include "io/image/image.hpp"

#include <fmt/format.h>

#include <cmath>
#include <cstring>
#include <mutex>

#include "base/option_names.hpp"
#include "io/codecs.hpp"
#include "io/region_values.hpp"

namespace entrospec::io {
namespace {

class DecodedSamples final : public Samples {
 public:
  DecodedSamples(const Region& region, SampleType type, std::function<void(const File&)> append_all)
      : Samples({type}), layout_(region, type, 0), append_all_(std::move(append_all)) {}

  std::size_t read(Chunk chunk, void* buffer) const override {
    const File& file = decoded();
    layout_.for_each_piece(chunk, [&](std::uint64_t from, std::size_t to, std::size_t bytes) {
      file.read(from, static_cast<std::byte*>(buffer) + to, bytes);
    });
    return layout_.stride(chunk);
  }

 private:
  const File& decoded() const {
    const std::scoped_lock lock(decoding_);
    if (decoded_) return *decoded_;
    File file = File::temporary();
    append_all_(file);
    return decoded_.emplace(std::move(file));
  }

  FlatLayout layout_;
  std::function<void(const File&)> append_all_;
  mutable std::mutex decoding_;
  mutable std::optional<File> decoded_;
};

/// Returns the stride, as Samples::read does.
std::size_t read_as(const Region& region, SampleType type, bool as_floats, Chunk chunk,
                    void* buffer) {
  if (!as_floats) return region.samples->read(chunk, buffer);
  if (type == SampleType::float32) {
    read_rows(region, chunk, static_cast<float*>(buffer));
  } else {
    read_rows(region, chunk, static_cast<double*>(buffer));
  }
  return 1;
}

}  // namespace

void ImageShape::check(std::size_t images, std::uint64_t file_bytes) const {
  const double bytes = static_cast<double>(width) * static_cast<double>(height) *
                       static_cast<double>(bands * kernels::sample_bytes(type));
  if (bytes == 0 || bytes > max_image_bytes)
    throw Error(fmt::format("an image must take from 1 byte to 1 GiB, and this is {}", text()));
  if (bytes * static_cast<double>(images) >
      static_cast<double>(max_image_packing * file_bytes + (1U << 20U)))
    throw Error(fmt::format("{} bytes cannot hold {} of {}; the file is damaged, or was cut short",
                            file_bytes, images, text()));
}

std::string ImageShape::text() const {
  return fmt::format("{} x {}{} {}", height, width, bands > 1 ? fmt::format(" x {}", bands) : "",
                     name_of(type));
}

Image read_image(const Path& path, bool is_drawing) {
  try {
    return extension_of(path) == ".png" ? codecs().read_png(path, is_drawing)
                                        : codecs().read_single_tiff(path);
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}", path.string(), error.what()));
  }
}

void fill_from_images(Region& region, const ImageShape& shape, std::size_t points,
                      std::function<void(const File&)> append_all) {
  region.shape = {shape.height, shape.width};
  region.points = points;
  region.interleave = Interleave::bsq;
  region.samples = std::make_shared<DecodedSamples>(region, shape.type, std::move(append_all));
}

void fill_from_files(Region& region, const ImageShape& shape, const std::vector<Path>& files) {
  if (shape.bands > 1)
    throw Error(fmt::format("{} has {} values in a pixel, and each image of a stack must have one",
                            files.front().string(), shape.bands));
  fill_from_images(region, shape, files.size(), [shape, files](const File& decoded) {
    for (const Path& path : files) {
      const Image image = read_image(path);
      if (image.shape != shape)
        throw Error(fmt::format("{} is {}, but {} is {}", path.string(), image.shape.text(),
                                files.front().string(), shape.text()));
      decoded.append(image.bytes);
    }
  });
}

ImagePlanes::ImagePlanes(const Region& region, const Path& folder)
    : shape_{region.width(), region.spectra() / region.width()}, file_(File::temporary_in(folder)) {
  const Encoding& stored = region.samples->encoding();
  const bool as_floats = !std::isnan(stored.ignored) || stored.type == SampleType::float16;
  shape_.type = as_floats ? working_type(stored.type) : stored.type;
  const std::size_t bytes = kernels::sample_bytes(shape_.type);
  const std::size_t size = std::min(4 * handy_chunk(region), region.spectra());
  std::vector<std::byte> spectra(size * region.points * bytes);
  std::vector<std::byte> piece(size * bytes);
  for_each_chunk({0, region.spectra()}, size, 1, [&](int, Chunk chunk) {
    const std::size_t stride = read_as(region, shape_.type, as_floats, chunk, spectra.data());
    std::vector<std::size_t> starts(chunk.count);
    for (std::size_t i = 0; i < chunk.count; ++i)
      starts[i] = kernels::spectrum_start(i, stride, region.points);
    for (std::size_t j = 0; j < region.points; ++j) {
      for (std::size_t i = 0; i < chunk.count; ++i) {
        std::byte* const value = &piece[i * bytes];
        std::memcpy(value, &spectra[(starts[i] + j * stride) * bytes], bytes);
        if (stored.swapped && !as_floats) std::reverse(value, value + bytes);
      }
      file_.write(j * shape_.plane_bytes() + chunk.first * bytes, piece.data(),
                  chunk.count * bytes);
    }
  });
}

void ImagePlanes::read_row(std::size_t point, std::size_t line, void* row) const {
  const std::size_t row_bytes = shape_.plane_bytes() / shape_.height;
  file_.read(point * shape_.plane_bytes() + line * row_bytes, row, row_bytes);
}

void write_tiff(const Target& target, const Region& region, const Provenance& provenance) {
  StagedFile staged(target.path);
  const ImagePlanes planes(region, absolute(target.path).parent_path());
  codecs().write_tiff_pages(staged.file(), target.path, region, planes, {0, region.points},
                            provenance.note);
  commit_together(target, staged, with_description(provenance.record, region, staged.file()));
}

}  // namespace entrospec::io
