#include "io/raw_data.hpp"

#include <algorithm>

#include "entrospec/options.hpp"
#include "io/foreign.hpp"
#include "io/siblings.hpp"

namespace entrospec::io {
namespace {

bool opens_with(const Path& named, const ReadOptions& reading) {
  try {
    std::size_t values = 0;
    for (const Region& region : open_dataset(named, reading).regions)
      values += region.spectra() * region.points;
    return values >= min_points;
  } catch (const Error&) {
    return false;
  }
}

/// Whether the record, which is one of ours, is of something that can be made again.
bool records_result(const Path& record_file) {
  try {
    const Json record = read_json(record_file, "entrospec-record");
    const std::string command = record.value("command", "");
    std::error_code gone;
    return (command != "convert" && command != "synth") || record.contains("filtered") ||
           exists(Path(record.value("input", "")), gone);
  } catch (const DamagedFile&) {
    // A shard's, or one that was cut short.
    return true;
  }
}

/// Of the outputs that have no record: diagnostics, pages and plots.
bool starts_as_ours(const Path& file) {
  const std::string start = File::open(file).head(32);
  constexpr std::array starts{"spectrum,", "region,name,spectrum,", "<!DOCTYPE html>", "<svg "};
  return std::ranges::any_of(starts, [&](const char* own) { return start.starts_with(own); });
}

bool is_result(const Path& output, bool converts) {
  const std::vector<Path> files = files_of(output);
  if (const Path record = record_path(files.front()); is_own_json(record))
    return converts || records_result(record);
  if (is_file(files.front())) return was_filtered(files.front()) || starts_as_ours(files.front());
  // A folder of results has a record for each.
  return is_own_json(record_path(files.back())) || was_filtered(files.back());
}

}  // namespace

bool holds_spectra(const Path& named, const ReadOptions& reading) {
  if (is_file(named) && foreign_format(named, File::open(named).head(65536)) != nullptr)
    return true;
  return opens_with(named, reading) || opens_with(named, {});
}

bool holds_raw_data(const Path& output, const ProtectedFiles& inputs, const ReadOptions& reading,
                    bool converts) {
  const Path named = output.has_filename() ? output : output.parent_path();
  // An input is refused as such.
  if (std::error_code ignored; output == "-" || !exists(named, ignored) || inputs.contains(named))
    return false;
  return !is_result(named, converts) && holds_spectra(named, reading);
}

bool seems_a_further_input(const Target& output, const Path& input) {
  const auto without_numbers = [](const Path& path) {
    std::string name = path.lexically_normal().string();
    std::erase_if(name, [](char c) { return (c >= '0' && c <= '9') || c == '.' || c == '/'; });
    return name;
  };
  const auto is_numbered_alike = [&](const Path& path) {
    std::error_code missing;
    // A link may give the input's folder another name.
    return equivalent("." / path.parent_path(), "." / input.parent_path(), missing)
               ? without_numbers(path.filename()) == without_numbers(input.filename())
               : without_numbers(path) == without_numbers(input);
  };
  const std::string extension = extension_of(output.path);
  const bool is_misnamed =
      !output.has_record || std::ranges::count(info_of(output.format).extensions, extension) == 0;
  return is_numbered_alike(output.path) ||
         (!output.data.empty() && is_numbered_alike(output.data)) ||
         (is_misnamed && extension == extension_of(input));
}

}  // namespace entrospec::io
