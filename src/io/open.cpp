#include "io/open.hpp"

#include <fmt/format.h>

#include <set>

#include "entrospec/error.hpp"
#include "io/binary/flat_formats.hpp"
#include "io/record.hpp"
#include "io/region_values.hpp"

namespace entrospec::io {
namespace {

using namespace std::string_view_literals;
using std::filesystem::is_regular_file;

constexpr std::size_t max_header_bytes = std::size_t{64} << 20;

void refuse_foreign(const Path& path, std::string_view start) {
  struct Foreign {
    std::string_view magic, extension, advice;
  };
  static constexpr std::array<Foreign, 12> known{{
      {"WDF1", ".wdf", "Renishaw .wdf is not read; in WiRE, choose Save As and the type .txt"},
      {"SOFH", "", "PHI .spe is not read; in MultiPak, choose Export To and ISO (VAMAS)"},
      {"", ".spe",
       ".spe is not read; export VAMAS from MultiPak, or CSV from LightField or WinSpec"},
      {"\x89HDF\r\n", "",
       "HDF5 is not read; export the array with h5py and numpy.save, or save it from HyperSpy as "
       ".rpl"},
      {"", ".h5", "HDF5 is not read; export the array with h5py and numpy.save"},
      {"", ".spc", ".spc is not read; export it as text or CSV"},
      {"PK\3\4", "",
       "this is a zip archive, such as .xlsx or .npz; export the sheet as CSV, or the array with "
       "numpy.save"},
      {"\xD0\xCF\x11\xE0", "", "this is an Office file; export the sheet as CSV"},
      {"MATLAB ", "", "MATLAB files are not read; export the array with writematrix as CSV"},
      {"\x1F\x8B\x08", "", "the file is compressed; unpack it with gunzip"},
      {"\xFD\x37zXZ", "", "the file is compressed; unpack it with unxz"},
      {"BZh91AY", "", "the file is compressed; unpack it with bunzip2"},
  }};
  const bool binary = start.find('\0') != std::string_view::npos;
  for (const Foreign& format : known) {
    if ((!format.magic.empty() && start.starts_with(format.magic)) ||
        (binary && !format.extension.empty() && extension_of(path) == format.extension)) {
      throw Error(std::string(format.advice));
    }
  }
}

/// The first file that exists with one of these extensions, in either case, in place of its own.
std::optional<Path> sibling(const Path& path, std::initializer_list<std::string_view> extensions) {
  for (const std::string_view extension : extensions) {
    std::string upper(extension);
    for (char& c : upper) c = static_cast<char>(std::toupper(c));
    for (const std::string_view spelling : {extension, std::string_view(upper)}) {
      Path other = Path(path).replace_extension(spelling);
      if (other != path && is_regular_file(other)) return other;
    }
  }
  return std::nullopt;
}

std::optional<Path> data_beside(const Path& header, Format format) {
  if (format == Format::ripple) return sibling(header, {".raw"});
  return sibling(header, {".img", "", ".raw", ".dat", ".bsq", ".bil", ".bip", ".sli", ".bin",
                          ".cube", ".hyspex"});
}

Dataset open_with_header(const Path& header, Format format, std::optional<Path> data) {
  const File file = File::open(header);
  if (file.size() > max_header_bytes)
    throw Error(fmt::format("a header may have {} bytes at most", max_header_bytes));
  const std::string text = decode_text(file.head(max_header_bytes)).content;
  FlatHeader parsed = format == Format::envi ? parse_envi(text) : parse_ripple(text);
  if (!data) data = data_beside(header, format);
  if (!data) {
    throw Error(
        fmt::format("its data file is missing; it should be {}{}",
                    Path(header).replace_extension(".raw").string(),
                    format == Format::envi ? ", or the same with .img, .dat or no extension" : ""));
  }
  return {format, {header, *data}, {open_flat(std::move(parsed), *data)}};
}

/// The record that we wrote beside `named`, if `data` is still the file that it describes.
std::optional<Json> own_record(const Path& named, const Path& data) {
  if (!is_regular_file(record_path(named))) return std::nullopt;
  try {
    Json record = read_json(record_path(named), "entrospec-record");
    if (record["fingerprint"] == fingerprint(File::open(data), 16) && record.contains("data"))
      return record;
  } catch (const Error&) {
    return std::nullopt;  // Someone else's file of that name says nothing about the data.
  }
  return std::nullopt;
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

Dataset open_by_content(const Path& path, const ReadOptions& options, int threads) {
  const File file = File::open(path);
  if (options.encoding) {
    FlatHeader header{.region = {.shape = {options.shape.begin(), options.shape.end() - 1},
                                 .points = options.shape.back()},
                      .encoding = *options.encoding};
    return open_headerless(path, std::move(header));
  }
  const std::string start = file.head(65536 + 12);
  if (start.starts_with(npy_magic))
    return {Format::npy, {path}, {open_flat(parse_npy(start), path)}};
  if (const auto record = own_record(path, path);
      record && record->value("output_format", "") == "raw") {
    return open_headerless(path, {region_from(record->at("data")), recorded_encoding(*record)});
  }
  if (const auto header = header_of(path)) {
    return open_with_header(*header,
                            extension_of(*header) == ".rpl" ? Format::ripple : Format::envi, path);
  }
  refuse_foreign(path, start);
  if (start.empty()) throw Error("the file is empty");

  const std::string text = decode_text(start.substr(0, 4096)).content;
  const std::string_view body = trim(text);
  if (starts_with_any_case(body, "envi") &&
      (body.size() == 4 || static_cast<unsigned char>(body[4]) <= ' '))
    return open_with_header(path, Format::envi, {});
  if (looks_like_ripple(body) || extension_of(path) == ".rpl")
    return open_with_header(path, Format::ripple, {});
  const auto is_control = [](char c) { return static_cast<unsigned char>(c) < '\t'; };
  if (20 * static_cast<std::size_t>(std::count_if(text.begin(), text.end(), is_control)) >
          text.size() &&
      body.find("VAMAS") != 0) {
    throw Error("this is binary data with no header beside it; give --shape and --dtype");
  }
  if (file.size() > max_text_bytes) {
    throw Error(
        fmt::format("a text file may have up to 1 GiB, and this has {} bytes; split it, or export "
                    "it as .npy or ENVI",
                    file.size()));
  }
  Dataset dataset = parse_text(decode_text(file.head(max_text_bytes)), options.table, threads);
  dataset.files = {path};
  return dataset;
}

/// Restores the axis and the names that a flat format has no place for.
void apply_record(Dataset& dataset) {
  Region& region = dataset.regions.front();
  if (!is_flat(dataset.format)) return;
  const auto record = own_record(dataset.files.front(), dataset.files.back());
  if (!record) return;
  const Region described = region_from(record->at("data"));
  if (described.points != region.points || described.spectra() != region.spectra()) return;
  // The header may have been edited since, so what it does say counts.
  if (region.axis.values.empty()) region.axis = described.axis;
  if (region.axis.values == described.axis.values && dataset.format == Format::envi)
    region.axis.name = described.axis.name;
  region.name = described.name;
  region.quantity = described.quantity;
  region.labels = described.labels;
}

std::string comparable(std::string_view name) {
  std::string plain = lower_case(name);
  std::erase(plain, ' ');
  return plain;
}

}  // namespace

std::optional<Path> header_of(const Path& data) {
  if (Path header = with_suffix(data, ".hdr"); is_regular_file(header)) return header;
  if (auto header = sibling(data, {".rpl"}); header && extension_of(data) == ".raw") return header;
  // A table that merely shares its stem with a cube is not that cube's data.
  if (auto header = sibling(data, {".hdr"}); header && data_beside(*header, Format::envi) == data)
    return header;
  return std::nullopt;
}

Dataset open_dataset(const Path& path, const ReadOptions& options, int threads) {
  if (options.shape.empty() == options.encoding.has_value())
    throw OptionError("--shape and --dtype must be given together");
  try {
    Dataset dataset = open_by_content(path, options, threads);
    apply_record(dataset);
    return dataset;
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
    const bool is_index =
        !word.empty() && word.find_first_not_of("0123456789") == std::string::npos;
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
