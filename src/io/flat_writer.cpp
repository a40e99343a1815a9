#include "io/flat_writer.hpp"

#include <cmath>

#include "base/aligned_buffer.hpp"
#include "base/option_names.hpp"
#include "io/region_values.hpp"
#include "simd/lane_kernels.hpp"

namespace entrospec::io {
namespace {

/// The region's description as the target will have it.
Region as_stored(Region region, const Target& target) {
  region.samples.reset();
  const std::string extension = extension_of(target.path);
  if (extension == ".bip" || extension == ".bil" || extension == ".bsq") {
    region.interleave = parse_choice<Interleave>("", extension.substr(1));
  }
  if (std::ranges::count(info_of(target.format).interleaves, region.interleave) == 0)
    region.interleave = Interleave::bip;
  return region;
}

/// The header that starts the data file, in a format that has no file for it.
std::string preamble_of(const Target& target, const Region& region, const Encoding& encoding,
                        std::string_view note = {}) {
  const FormatInfo& format = info_of(target.format);
  return format.write_header != nullptr && target.header.empty()
             ? format.write_header(region, encoding, note)
             : "";
}

/// The input's own type, unless the format lacks it or has no way to mark the input's gaps.
Encoding encoding_for(const Target& target, const Encoding& input) {
  const FormatInfo& format = info_of(target.format);
  const bool loses_gaps = !std::isnan(input.ignored) && !format.marks_gaps;
  if (std::ranges::count(format.lacks_types, input.type) > 0 || loses_gaps)
    return {working_type(input.type)};
  return {input.type, false, input.ignored};
}

/// `room` is a thread's own.
using Copier = void (*)(const Region& region, const FlatWriter& writer, Chunk chunk,
                        AlignedBuffer& room);

template <class Real>
void copy_as_floats(const Region& region, const FlatWriter& writer, Chunk chunk,
                    AlignedBuffer& room) {
  Real* const rows = room.reserve<Real>(2 * chunk.count * region.points);
  Real* const interleaved = rows + chunk.count * region.points;
  read_rows(region, chunk, rows);
  simd::pick_lane_kernels<Real>(0).from_rows(
      rows, {writer.stride(chunk), region.points, 0, chunk.count}, interleaved);
  writer.write(chunk, interleaved);
}

template <class Bits>
void copy_bits(const Region& region, const FlatWriter& writer, Chunk chunk, AlignedBuffer& room) {
  const std::size_t points = region.points;
  const bool swapped = region.samples->encoding().swapped;
  if (!swapped && writer.copy(chunk, *region.samples)) return;
  Bits* const from = room.reserve<Bits>(2 * chunk.count * points);
  Bits* const to = from + chunk.count * points;
  const std::size_t from_stride = region.samples->read(chunk, from);
  const std::size_t to_stride = writer.stride(chunk);
  for (std::size_t k = 0; swapped && k < chunk.count * points; ++k) {
    std::reverse(reinterpret_cast<char*>(from + k), reinterpret_cast<char*>(from + k + 1));
  }
  for (std::size_t i = 0; from_stride != to_stride && i < chunk.count; ++i) {
    const Bits* source = from + kernels::spectrum_start(i, from_stride, points);
    Bits* destination = to + kernels::spectrum_start(i, to_stride, points);
    for (std::size_t j = 0; j < points; ++j) destination[j * to_stride] = source[j * from_stride];
  }
  writer.write(chunk, from_stride == to_stride ? from : to);
}

Copier copier_for(const Encoding& input, const Encoding& output, Interleave interleave) {
  // Floats that change their interleave are transposed faster by the vector code.
  const bool transposes_floats = input.type == working_type(input.type) &&
                                 std::isnan(input.ignored) && interleave != Interleave::bip;
  if (transposes_floats || output.type != input.type ||
      std::isnan(output.ignored) != std::isnan(input.ignored)) {
    return output.type == SampleType::float32 ? copy_as_floats<float> : copy_as_floats<double>;
  }
  switch (kernels::sample_bytes(input.type)) {
    case 1: return copy_bits<std::uint8_t>;
    case 2: return copy_bits<std::uint16_t>;
    case 4: return copy_bits<std::uint32_t>;
    default: return copy_bits<std::uint64_t>;
  }
}

}  // namespace

FlatWriter::FlatWriter(Target target, const Region& region, const Encoding& encoding, bool resume)
    : target_(std::move(target)),
      region_(as_stored(region, target_)),
      encoding_(encoding),
      preamble_(preamble_of(target_, region_, encoding)),
      layout_(region_, encoding.type, preamble_.size()),
      staged_(target_.data, resume) {
  staged_.file().resize(layout_.file_bytes());
}

void FlatWriter::write(Chunk chunk, const void* values) const {
  // Threads that each make a thousand small writes would spin on the kernel's lock of the file.
  std::unique_lock turn(scattering_, std::defer_lock);
  if (region_.interleave == Interleave::bsq) turn.lock();
  layout_.for_each_piece(chunk, [&](std::uint64_t to, std::size_t from, std::size_t bytes) {
    staged_.file().write(to, static_cast<const std::byte*>(values) + from, bytes);
    // The disk then works while we do. Small pieces share their pages, which would go out twice.
    if (bytes >= std::size_t{1} << 20U) staged_.file().start_sync(to, bytes);
  });
}

bool FlatWriter::copy(Chunk chunk, const Samples& samples) const {
  const std::uint64_t row_bytes = region_.points * kernels::sample_bytes(encoding_.type);
  return region_.interleave == Interleave::bip &&
         samples.copy_to(chunk, staged_.file(), preamble_.size() + chunk.first * row_bytes);
}

Region FlatWriter::written() const {
  return open_flat({region_, encoding_, preamble_.size()}, StagedFile::partial_path(target_.data));
}

void FlatWriter::commit(const Provenance& provenance) {
  // Last, so that NumPy refuses a partial file.
  staged_.file().write(0, preamble_of(target_, region_, encoding_, provenance.mark()).data(),
                       preamble_.size());
  Json record = provenance.record;
  record["dtype"] = name_of(encoding_.type);
  const auto write_header = info_of(target_.format).write_header;
  commit_together(target_, staged_, with_description(std::move(record), region_, staged_.file()),
                  target_.header.empty() ? "" : write_header(region_, encoding_, provenance.note));
}

void write_flat(const Target& target, const Region& region, const Provenance& provenance,
                int threads) {
  const Encoding& input = region.samples->encoding();
  const Encoding output = encoding_for(target, input);
  FlatWriter writer(target, region, output);
  const Copier copy = copier_for(input, output, writer.region().interleave);
  std::vector<AlignedBuffer> rooms(threads);
  for_each_chunk({0, region.spectra()},
                 aligned_chunk(writer.region(), aligned_chunk(region, handy_chunk(region))),
                 threads,
                 [&](int worker, Chunk chunk) { copy(region, writer, chunk, rooms[worker]); });
  writer.commit(provenance);
}

}  // namespace entrospec::io
