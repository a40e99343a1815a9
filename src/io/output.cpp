#include "io/output.hpp"

#include <fmt/core.h>

#include <cmath>
#include <map>

#include "base/option_names.hpp"
#include "entrospec/error.hpp"
#include "io/binary/flat_formats.hpp"
#include "io/region_values.hpp"
#include "io/text/csv_writer.hpp"
#include "simd/lane_kernels.hpp"

namespace entrospec::io {
namespace {

namespace fs = std::filesystem;

/// The region's description as the target will have it.
Region as_stored(Region region, const Target& target) {
  region.samples.reset();
  const std::string extension = extension_of(target.path);
  if (extension == ".bip" || extension == ".bil" || extension == ".bsq") {
    region.interleave = parse_choice<Interleave>("", extension.substr(1));
  } else if (target.format != Format::envi &&
             (target.format != Format::ripple || region.interleave == Interleave::bil)) {
    region.interleave = Interleave::bip;
  }
  return region;
}

bool share_axis(const std::vector<Region>& regions) {
  return std::all_of(regions.begin(), regions.end(), [&](const Region& region) {
    return region.points == regions.front().points &&
           region.axis.values == regions.front().axis.values;
  });
}

/// The input's own type, unless the format lacks it or has no way to mark the input's gaps.
Encoding encoding_for(const Target& target, const Encoding& input) {
  const bool lacks_type = (input.type == SampleType::float16 && target.format != Format::npy &&
                           target.format != Format::raw) ||
                          (input.type == SampleType::int8 && target.format == Format::envi);
  const bool loses_gaps = !std::isnan(input.ignored) && target.format != Format::envi;
  if (lacks_type || loses_gaps) return {working_type(input.type)};
  return {input.type, false, input.ignored};
}

template <class Real>
void copy_as_floats(const Region& region, const FlatWriter& writer, std::size_t size) {
  std::vector<Real> rows(size * region.points);
  std::vector<Real> interleaved(rows.size());
  for_each_chunk({0, region.spectra()}, size, 1, [&](int, Chunk chunk) {
    read_rows(region, chunk, rows.data());
    simd::pick_lane_kernels<Real>(0).from_rows(
        rows.data(), {writer.stride(chunk), region.points, 0, chunk.count}, interleaved.data());
    writer.write(chunk, interleaved.data());
  });
}

template <class Bits>
void copy_bits(const Region& region, const FlatWriter& writer, std::size_t size) {
  const std::size_t points = region.points;
  const bool swapped = region.samples->encoding().swapped;
  std::vector<Bits> from(size * points);
  std::vector<Bits> to(from.size());
  for_each_chunk({0, region.spectra()}, size, 1, [&](int, Chunk chunk) {
    const std::size_t from_stride = region.samples->read(chunk, from.data());
    const std::size_t to_stride = writer.stride(chunk);
    for (std::size_t k = 0; swapped && k < chunk.count * points; ++k) {
      std::reverse(reinterpret_cast<char*>(&from[k]), reinterpret_cast<char*>(&from[k] + 1));
    }
    for (std::size_t i = 0; from_stride != to_stride && i < chunk.count; ++i) {
      const Bits* source = &from[kernels::spectrum_start(i, from_stride, points)];
      Bits* destination = &to[kernels::spectrum_start(i, to_stride, points)];
      for (std::size_t j = 0; j < points; ++j) destination[j * to_stride] = source[j * from_stride];
    }
    writer.write(chunk, from_stride == to_stride ? from.data() : to.data());
  });
}

void write_flat(const Target& target, const Region& region, const Provenance& provenance) {
  const Encoding& input = region.samples->encoding();
  const Encoding output = encoding_for(target, input);
  FlatWriter writer(target, region, output);
  const std::size_t size =
      std::min(aligned_chunk(as_stored(region, target), aligned_chunk(region, handy_chunk(region))),
               region.spectra());
  // Floats that change their interleave are transposed faster by the vector code.
  const bool transposes_floats = input.type == working_type(input.type) &&
                                 std::isnan(input.ignored) &&
                                 as_stored(region, target).interleave != Interleave::bip;
  if (transposes_floats || output.type != input.type ||
      std::isnan(output.ignored) != std::isnan(input.ignored)) {
    (output.type == SampleType::float32 ? copy_as_floats<float>
                                        : copy_as_floats<double>)(region, writer, size);
  } else {
    static const std::map<std::size_t, decltype(&copy_bits<std::uint8_t>)> copiers{
        {1, copy_bits<std::uint8_t>},
        {2, copy_bits<std::uint16_t>},
        {4, copy_bits<std::uint32_t>},
        {8, copy_bits<std::uint64_t>}};
    copiers.at(kernels::sample_bytes(input.type))(region, writer, size);
  }
  writer.commit(provenance);
}

/// Everything is on the disk before any name changes. The file that the user opens goes last, and
/// an older one is gone first, so that no mixture of two runs ever looks finished.
void commit_together(const Target& target, StagedFile& data, Json record,
                     const std::string& header) {
  record["output_format"] = name_of(target.format);
  StagedFile record_file(target.record());
  record_file.file().append(json_text(record));
  std::optional<StagedFile> header_file;
  if (!target.header.empty()) {
    header_file.emplace(target.header).file().append(header);
    header_file->file().sync();
  }
  data.file().sync();
  fs::remove(target.header.empty() ? target.path : target.header);
  record_file.commit();
  data.commit();
  if (header_file) header_file->commit();
}

}  // namespace

std::vector<Path> Target::files() const {
  if (is_standard_output()) return {};
  if (header.empty()) return {path, record()};
  return {header, data, record()};
}

Target resolve_target(const Path& path, const Dataset* input) {
  const std::string extension = extension_of(path);
  const auto is = [&](std::initializer_list<std::string_view> extensions) {
    return std::find(extensions.begin(), extensions.end(), extension) != extensions.end();
  };
  const auto beside = [&](const char* other) { return Path(path).replace_extension(other); };
  const Format from = input != nullptr ? input->format : Format::npy;
  if (path == "-") return {path};
  if (is({".npy"})) return {path, Format::npy, false, {}, path};
  if (is({".hdr"})) return {path, Format::envi, false, path, beside(".img")};
  if (is({".rpl"})) return {path, Format::ripple, false, path, beside(".raw")};
  if (is({".img", ".bsq", ".bil", ".bip"}))
    return {path, Format::envi, false, beside(".hdr"), path};
  if (is({".raw", ".bin"})) return {path, Format::raw, false, {}, path};

  Format named = Format::table;
  if (is({".vms", ".npl", ".vamas", ".iso"})) named = Format::vamas;
  if (is({".msa", ".emsa"})) named = Format::emsa;
  if (!is_flat(from)) {
    const bool same_name =
        extension == extension_of(input->files.front()) && (!is({".csv"}) || from == Format::table);
    const bool usual_name = named == Format::table
                                ? from != Format::table && is({".txt", ".dat", ".xy"}) &&
                                      from != Format::vamas && from != Format::emsa
                                : named == from;
    if (same_name || usual_name) return {path, from, true};
  }
  if (is({".csv", ".tsv", ".txt", ".dat", ".xy"})) return {path};
  throw OptionError(fmt::format(
      "{}: {}; name the output .csv, .tsv, .npy, .hdr (ENVI), .rpl (Ripple) or .bin (headerless)",
      path.string(),
      named != Format::table ? "that format is written only from an input of the same format"
                             : "no output format has this extension"));
}

void check_writable(const std::vector<Path>& outputs, const std::vector<Path>& inputs, bool force) {
  std::error_code ignored;
  std::map<Path, int> uses;
  for (const Path& output : outputs) {
    for (const Path& input : inputs) {
      if (fs::equivalent(output, input, ignored) ||
          fs::equivalent(StagedFile::partial_path(output), input, ignored)) {
        throw Error(fmt::format("{} is the input, which is never changed; name another output",
                                output.string()));
      }
    }
    if (++uses[fs::weakly_canonical(fs::absolute(output), ignored)] > 1) {
      throw Error(fmt::format("two outputs would both be written to {}", output.string()));
    }
    const Path folder = output.has_parent_path() ? output.parent_path() : ".";
    if (!fs::is_directory(folder, ignored)) {
      throw Error(
          fmt::format("cannot write {}: there is no folder {}", output.string(), folder.string()));
    }
    if (fs::exists(output, ignored) && !fs::is_regular_file(output, ignored)) {
      throw Error(fmt::format("cannot write {}: it is not a regular file", output.string()));
    }
  }
  for (const Path& output : outputs) {
    if (force || !fs::exists(output, ignored)) continue;
    // Our record of an output that has been deleted is nothing to lose.
    if (extension_of(output) == ".json" &&
        File::open(output).head(64).find("\"entrospec-") != std::string::npos)
      continue;
    throw Error(fmt::format("{} exists; give --force to replace it", output.string()));
  }
}

FlatWriter::FlatWriter(Target target, const Region& region, const Encoding& encoding, bool resume)
    : target_(std::move(target)),
      region_(as_stored(region, target_)),
      encoding_(encoding),
      preamble_(target_.format == Format::npy ? npy_header(region_, encoding.type) : ""),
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
  });
}

Region FlatWriter::written() const {
  return open_flat({region_, encoding_, preamble_.size()}, StagedFile::partial_path(target_.data));
}

void FlatWriter::commit(const Provenance& provenance) {
  // Last, so that NumPy refuses a partial file.
  staged_.file().write(0, preamble_.data(), preamble_.size());
  Json record = provenance.record;
  record["dtype"] = name_of(encoding_.type);
  record["fingerprint"] = fingerprint(staged_.file(), 16);
  record["data"] = describe(region_);
  std::string header;
  if (target_.format == Format::envi) header = envi_header(region_, encoding_, provenance.note);
  if (target_.format == Format::ripple) header = ripple_header(region_, encoding_.type);
  commit_together(target_, staged_, std::move(record), header);
}

std::vector<Target> targets_for(const Target& target, const std::vector<Region>& regions) {
  if (!is_flat(target.format) || share_axis(regions)) return {target};
  std::vector<Target> targets;
  for (std::size_t i = 0; i < regions.size(); ++i) {
    const std::string name =
        fmt::format("{}-{}{}", target.path.stem().string(), i, target.path.extension().string());
    targets.push_back(resolve_target(Path(target.path).replace_filename(name), nullptr));
  }
  return targets;
}

void write_regions(const Target& target, const std::vector<Region>& regions,
                   const Provenance& provenance) {
  const std::vector<Region> parts = share_axis(regions) ? std::vector{stack(regions)} : regions;
  if (is_flat(target.format)) {
    const std::vector<Target> targets = targets_for(target, parts);
    for (std::size_t i = 0; i < parts.size(); ++i) write_flat(targets[i], parts[i], provenance);
  } else if (target.is_standard_output()) {
    write_csv(parts, ',', File::standard_output());
  } else {
    StagedFile staged(target.path);
    write_csv(parts, extension_of(target.path) == ".csv" ? ',' : '\t', staged.file());
    commit_together(target, staged, provenance.record, "");
  }
}

void write_text(const Target& target, std::string_view text, const Provenance& provenance) {
  StagedFile staged(target.path);
  staged.file().append(text);
  commit_together(target, staged, provenance.record, "");
}

}  // namespace entrospec::io
