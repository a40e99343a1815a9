#include "io/open.hpp"

#include <fmt/format.h>

#include <set>

#include "base/option_names.hpp"
#include "entrospec/error.hpp"
#include "io/dimensions.hpp"
#include "io/foreign.hpp"
#include "io/record.hpp"
#include "io/region_values.hpp"
#include "io/siblings.hpp"
#include "io/text/text_formats.hpp"
#include "io/text_memory.hpp"

namespace entrospec::io {
namespace {

using std::filesystem::is_regular_file;

constexpr std::size_t max_header_bytes = std::size_t{64} << 20;

Dataset flat_dataset(Format format, std::vector<Path> files, FlatHeader header) {
  const std::uint64_t needed =
      FlatLayout(header.region, header.encoding.type, header.offset).file_bytes();
  const std::uint64_t size = File::open(files.back()).size();
  Dataset dataset{format, files, {open_flat(std::move(header), files.back())}};
  if (size > needed)
    dataset.notes.push_back(fmt::format(
        "the data file has {} bytes, but its header describes only {}; the rest was not read", size,
        needed));
  return dataset;
}

Dataset open_with_header(const Path& header, const FormatInfo& format, std::optional<Path> data) {
  const File file = File::open(header);
  if (file.size() > max_header_bytes)
    throw Error(fmt::format("a header may have {} bytes at most", max_header_bytes));
  const std::string text = decode_text(file.head(max_header_bytes)).content;
  FlatHeader parsed = format.parse_header(text);
  if (!data) data = data_beside(header, format);
  if (!data) {
    throw Error(fmt::format(
        "its data file is missing; it should be {}{}",
        Path(header).replace_extension(".raw").string(),
        format.data_extensions.size() > 1 ? ", or the same with .img, .dat or no extension" : ""));
  }
  return flat_dataset(format.format, {header, *data}, std::move(parsed));
}

Dataset open_headerless(const Path& path, FlatHeader header) {
  const std::uint64_t expected = FlatLayout(header.region, header.encoding.type, 0).file_bytes();
  header.region.format = Format::raw;
  if (const std::uint64_t size = File::open(path).size(); size > expected) {
    throw Error(fmt::format("it has {} bytes, but --shape and --dtype account for only {}", size,
                            expected));
  }
  return {Format::raw, {path}, {open_flat(std::move(header), path)}};
}

Dataset open_as(const FormatInfo& format, const Path& path, const ReadOptions& options) {
  Dataset dataset = format.open(path, options.text);
  if (dataset.regions.empty()) throw Error("the file holds no spectra");
  dataset.format = format.format;
  dataset.files.insert(dataset.files.begin(), path);
  for (Region& region : dataset.regions) region.format = format.format;
  return dataset;
}

/// A few stray bytes in a title are no sign of that, and neither is padding at the end.
bool is_binary(const std::string& start) {
  constexpr std::ptrdiff_t most_stray = 16;
  const std::string text = decode_text(start).content;
  const std::string_view body = trim(text);
  const std::ptrdiff_t controls =
      std::ranges::count_if(body, [](unsigned char c) { return c < '\t' || (c > '\r' && c < 26); });
  return controls > most_stray || 20 * controls > std::ssize(body) ||
         (body.empty() && text.find('\0') != std::string::npos);
}

Dataset open_by_content(const Path& path, const ReadOptions& options) {
  if (std::filesystem::is_directory(path)) return open_as(info_of(Format::images), path, options);
  const File file = File::open(path);
  if (options.encoding) {
    FlatHeader header{.region = {.shape = {options.shape.begin(), options.shape.end() - 1},
                                 .points = options.shape.back()},
                      .encoding = *options.encoding};
    return open_headerless(path, std::move(header));
  }
  const std::string start = file.head(65536 + 12);
  for (const FormatInfo& format : formats()) {
    if (format.parse_header == nullptr || !format.header_extension.empty() || !format.sniff(start))
      continue;
    Dataset array = flat_dataset(format.format, {path}, format.parse_header(start));
    array.regions.front().dimensions = own_dimensions(array.regions.front());
    return array;
  }
  if (const auto record = own_record(path, path);
      record && record->value("output_format", "") == "raw") {
    return open_headerless(path, {region_from(record->at("data")), recorded_encoding(*record)});
  }
  // ENVI puts a header beside a TIFF file too, which does not describe its bytes.
  if (const FormatInfo& tiff = info_of(Format::tiff);
      tiff.sniff(start) && extension_of(path).starts_with(".tif"))
    return open_as(tiff, path, options);
  if (const auto header = header_of(path))
    return open_with_header(header->path, *header->format, path);
  for (const FormatInfo& format : formats()) {
    if (format.open != nullptr && format.sniff != nullptr && format.sniff(start))
      return open_as(format, path, options);
  }
  // Not every writer of Igor's waves sets their checksum.
  if (extension_of(path) == ".ibw" && start.size() > 1 && start[0] + start[1] == 5)
    return open_as(info_of(Format::igor), path, options);
  if (const ForeignFormat* format = foreign_format(path, start)) refuse_foreign(*format);
  if (start.empty()) throw Error("the file is empty");

  const std::string text = decode_text(start.substr(0, 4096)).content;
  const std::string_view body = trim(text);
  for (const FormatInfo& format : formats()) {
    if (format.header_extension.empty()) continue;
    // Only ENVI's header says what it is, and other programs use its extension too.
    const bool by_name =
        format.format != Format::envi && extension_of(path) == format.header_extension;
    if (by_name || format.sniff(lower_case(body))) return open_with_header(path, format, {});
  }
  if (is_binary(start) && body.find("VAMAS") != 0) {
    throw Error("this is binary data with no header beside it; give --shape and --dtype");
  }
  if (file.size() > max_text_bytes) {
    throw Error(
        fmt::format("a text file may have up to 1 GiB, and this has {} bytes; split it, or export "
                    "it as .npy or ENVI",
                    file.size()));
  }
  require_memory_for(file);
  Dataset dataset =
      parse_text(decode_text(file.head(max_text_bytes)), options.text, path.parent_path());
  dataset.files.insert(dataset.files.begin(), path);
  if (extension_of(path) == ".xye" && options.text.columns.empty() &&
      dataset.regions.front().spectra() == 2)
    dataset.notes.emplace_back(
        "the third column of an .xye file holds errors, but was taken as a spectrum; --columns 1,2 "
        "leaves it out");
  return dataset;
}

/// Restores what the format has no place for.
void apply_record(Dataset& dataset) {
  Region& region = dataset.regions.front();
  if (dataset.regions.size() > 1 || dataset.format == Format::images) return;
  const auto record = own_record(dataset.files.front(), dataset.files.back());
  if (!record) return;
  const Region described = region_from(record->at("data"));
  if (described.points != region.points || described.spectra() != region.spectra()) return;
  // The header may have been edited since, so what it does say counts.
  if (region.axis.values.empty() || !is_flat(dataset.format)) region.axis = described.axis;
  if (region.axis.values == described.axis.values && dataset.format == Format::envi)
    region.axis.name = described.axis.name;
  region.name = described.name;
  region.quantity = described.quantity;
  if (dataset.format != Format::table) region.labels = described.labels;
  // It says which dimension is the spectrum.
  if (is_flat(dataset.format)) region.dimensions.clear();
  // Earlier outputs go on being read in their format's own shape.
  constexpr int first_with_shape = 4;
  if (record->at("format_version") < first_with_shape ||
      (region.interleave == Interleave::bil && described.width() != region.width()))
    return;
  if (region.shape != described.shape || !described.coordinates.empty())
    region.coordinates = described.coordinates;
  region.shape = described.shape;
  region.dimensions.clear();
}

std::string comparable(std::string_view name) {
  std::string plain = lower_case(name);
  std::erase(plain, ' ');
  return plain;
}

}  // namespace

Dataset open_dataset(const Path& path, const ReadOptions& options) {
  if (options.shape.empty() == options.encoding.has_value())
    throw OptionError("--shape and --dtype must be given together");
  try {
    Dataset dataset = open_by_content(path, options);
    if (options.text.layout == TableLayout::automatic || dataset.format != Format::table)
      apply_record(dataset);
    if (!options.text.columns.empty() && dataset.format != Format::table &&
        dataset.format != Format::xlsx)
      throw OptionError(fmt::format("--columns is for tables, and this file's format is {}",
                                    name_of(dataset.format)));
    if (options.spectral_axis && info_of(dataset.format).parse_text != nullptr)
      throw OptionError(
          "--spectral-axis is for stacks, waves and arrays; --layout and --columns settle a table");
    for (Region& region : dataset.regions)
      choose_spectral_dimension(region, options.spectral_axis, dataset.notes);
    return dataset;
  } catch (const OptionError& error) {
    throw OptionError(fmt::format("{}: {}", path.string(), error.what()));
  } catch (const Error& error) {
    if (std::string_view(error.what()).find(path.string()) != std::string_view::npos)
      throw Error(error.what());
    throw Error(fmt::format("{}: {}", path.string(), error.what()));
  } catch (const Json::exception& error) {
    throw Error(fmt::format("{} is damaged: {}", record_path(path).string(), error.what()));
  }
}

std::vector<std::size_t> select_regions(const Dataset& dataset,
                                        const std::vector<std::string>& wanted) {
  const std::vector<Region>& regions = dataset.regions;
  std::set<std::size_t> picked;
  for (std::size_t i = 0; i < regions.size() && wanted.empty(); ++i) picked.insert(i);
  for (const std::string& word : wanted) {
    const bool is_index = is_region_number(word);
    const auto matches = [&](const std::string& name) {
      return !name.empty() && comparable(name) == comparable(word);
    };
    std::vector<std::size_t> found;
    for (std::size_t i = 0; i < regions.size(); ++i) {
      if (is_index ? parse_count(word) == i
                   : matches(regions[i].name) || std::any_of(regions[i].aliases.begin(),
                                                             regions[i].aliases.end(), matches)) {
        found.push_back(i);
      }
    }
    if (found.empty()) {
      throw Error(fmt::format(
          "{}: --select {} matches none of its regions, 0 to {}; 'entrospec info' lists them",
          dataset.files.front().string(), excerpt(word), regions.size() - 1));
    }
    picked.insert(found.begin(), found.end());
  }
  return {picked.begin(), picked.end()};
}

}  // namespace entrospec::io
