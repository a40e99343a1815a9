#include "io/binary/flat.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <mutex>

#include "entrospec/error.hpp"
#include "io/region_values.hpp"

namespace entrospec::io {
namespace {

class FlatSamples final : public Samples {
 public:
  FlatSamples(File file, const FlatLayout& layout, const Encoding& encoding)
      : Samples(encoding), file_(std::move(file)), layout_(layout) {}

  std::size_t read(Chunk chunk, void* buffer) const override {
    layout_.for_each_piece(chunk, [&](std::uint64_t from, std::size_t to, std::size_t bytes) {
      file_.read(from, static_cast<std::byte*>(buffer) + to, bytes);
    });
    return layout_.stride(chunk);
  }

  void prefetch(Chunk chunk) const override {
    // For many small pieces the calls would cost more than they save.
    layout_.for_each_piece(chunk, [&](std::uint64_t from, std::size_t, std::size_t bytes) {
      if (bytes >= 65536) file_.prefetch(from, bytes);
    });
  }

 private:
  File file_;
  FlatLayout layout_;
};

/// A map in Fortran order has its pixels transposed as well as its bands apart. Reading it in
/// image order would touch the whole file for each chunk, so it is sorted once, when first read.
class ReversedSamples final : public Samples {
 public:
  explicit ReversedSamples(Region stored)
      : Samples(stored.samples->encoding()), stored_(std::move(stored)) {}

  std::size_t read(Chunk chunk, void* buffer) const override {
    const std::size_t row_bytes = stored_.points * kernels::sample_bytes(encoding().type);
    {
      const std::scoped_lock lock(sorting_);
      if (!sorted_) sorted_ = sort(row_bytes);
    }
    sorted_->read(chunk.first * row_bytes, buffer, chunk.count * row_bytes);
    return 1;
  }

 private:
  [[nodiscard]] File sort(std::size_t row_bytes) const {
    require_temporary_room(stored_.spectra() * row_bytes, "sorting the input");
    File sorted = File::temporary();
    const std::size_t bytes = kernels::sample_bytes(encoding().type);
    std::vector<std::byte> planes(handy_chunk(stored_) * row_bytes);
    std::vector<std::byte> row(row_bytes);
    for_each_chunk({0, stored_.spectra()}, handy_chunk(stored_), 1, [&](int, Chunk chunk) {
      stored_.samples->read(chunk, planes.data());
      for (std::size_t i = 0; i < chunk.count; ++i) {
        for (std::size_t j = 0; j < stored_.points; ++j) {
          std::copy_n(&planes[(j * chunk.count + i) * bytes], bytes, &row[j * bytes]);
        }
        std::size_t rest = chunk.first + i;
        std::size_t place = 0;
        for (const std::size_t size : stored_.shape) {
          place = place * size + rest % size;
          rest /= size;
        }
        sorted.write(place * row_bytes, row.data(), row_bytes);
      }
    });
    return sorted;
  }

  Region stored_;
  mutable std::mutex sorting_;
  mutable std::optional<File> sorted_;
};

}  // namespace

FlatLayout::FlatLayout(const Region& region, SampleType type, std::uint64_t offset)
    : points_(region.points),
      sample_bytes_(kernels::sample_bytes(type)),
      offset_(offset),
      file_bytes_(sample_bytes_) {
  std::vector<std::size_t> sizes = region.shape;
  sizes.push_back(region.points);
  for (const std::size_t size : sizes) {
    if (size == 0) throw Error(fmt::format("the shape {} holds no data", fmt::join(sizes, " x ")));
    if (__builtin_mul_overflow(file_bytes_, size, &file_bytes_) || file_bytes_ >= std::uint64_t{1}
                                                                                      << 62) {
      throw Error(fmt::format("the shape {} is too large for any file", fmt::join(sizes, " x ")));
    }
  }
  file_bytes_ += offset;
  if (region.interleave == Interleave::bil) line_ = region.width();
  if (region.interleave == Interleave::bsq) line_ = region.spectra();
}

std::size_t aligned_chunk(const Region& region, std::size_t most) {
  const bool by_lines = region.interleave == Interleave::bil && region.width() <= most;
  return by_lines ? most - most % region.width() : most;
}

Region open_flat(FlatHeader header, const Path& data) {
  Region region = std::move(header.region);
  if (header.reversed) region.interleave = Interleave::bsq;
  const FlatLayout layout(region, header.encoding.type, header.offset);
  File file = File::open(data);
  if (file.size() < layout.file_bytes()) {
    throw Error(
        fmt::format("{} has {} bytes, but its shape and type need {}; it may have been cut short",
                    data.string(), file.size(), layout.file_bytes()));
  }
  region.samples = std::make_shared<FlatSamples>(std::move(file), layout, header.encoding);
  if (header.reversed) {
    if (region.shape.size() > 1) region.samples = std::make_shared<ReversedSamples>(region);
    region.interleave = Interleave::bip;
  }
  apply_gains(region, header.gains);
  return region;
}

}  // namespace entrospec::io
