#include "io/target.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "io/image/image.hpp"
#include "io/siblings.hpp"
#include "os/files.hpp"

namespace entrospec::io {
namespace {

namespace fs = std::filesystem;

/// The same for each spelling of a name, whether or not its file exists.
Path place_of(const Path& path) {
  std::error_code ignored;
  return os::folded(fs::weakly_canonical(fs::absolute(path).parent_path(), ignored) /
                    path.filename());
}

/// Each header near the outputs must find the same data afterwards as before, or be ours and find
/// ours.
void check_siblings(const std::map<Path, const Target*>& outputs) {
  const Exists will_exist = [&](const Path& path) {
    return outputs.contains(path) || is_file(path);
  };
  for (const auto& [place, target] : outputs) {
    for (const auto& [header, format] : headers_around(place)) {
      if (!will_exist(header)) continue;
      const auto after = data_beside(header, *format, will_exist);
      const auto before = is_file(header) ? data_beside(header, *format) : std::nullopt;
      const auto writer = outputs.find(header);
      const auto refuse = [&](const Target& culprit, const std::string& cause) {
        throw Error(fmt::format("cannot write {}: {}; name another output, or move that file",
                                culprit.path.string(), cause));
      };
      const auto name = [](const Path& path) { return path.filename().string(); };
      if (writer == outputs.end()) {
        if (after && outputs.contains(*after)) {
          refuse(*outputs.at(*after), fmt::format("the header {} would take {} for its data",
                                                  name(header), name(*after)));
        }
      } else if (after && !is_same_name(after->filename(), writer->second->data.filename())) {
        refuse(*writer->second, fmt::format("its header would take {} for its data", name(*after)));
      } else if (before && before != after) {
        refuse(*writer->second,
               fmt::format("{} would lose its header {}", name(*before), name(header)));
      }
    }
  }
}

}  // namespace

std::vector<Path> Target::files() const {
  if (is_standard_output()) return {};
  if (!has_record) return {path};
  if (format == Format::images) return {record()};
  if (header.empty()) return {path, record()};
  return {header, data, record()};
}

Target resolve_target(const Path& path, const Dataset* input) {
  if (path == "-") return {path};
  if (!path.empty() && !path.has_filename()) {
    const Path folder = path.lexically_normal().parent_path();
    const bool is_named = !folder.empty() && folder.filename() != "." && folder.filename() != "..";
    return {is_named ? folder : fs::weakly_canonical(path), Format::images};
  }
  const std::string extension = extension_of(path);
  const auto asks_for = [&](const FormatInfo& format) {
    return std::ranges::count(format.extensions, extension) > 0;
  };
  const auto beside = [&](std::string_view other) { return Path(path).replace_extension(other); };
  for (const FormatInfo& format : formats()) {
    if (!format.flat || !asks_for(format)) continue;
    if (format.header_extension.empty()) return {path, format.format, false, {}, path};
    if (extension == format.header_extension)
      return {path, format.format, false, path, beside(format.data_extensions.front())};
    return {path, format.format, false, beside(format.header_extension), path};
  }
  if (asks_for(info_of(Format::tiff))) return {path, Format::tiff};
  if (input != nullptr && input->layout) {
    const bool is_table = input->format == Format::table;
    const bool same_name =
        extension == extension_of(input->files.front()) && (extension != ".csv" || is_table);
    if (same_name || (!is_table && asks_for(info_of(input->format))))
      return {path, input->format, true};
  }
  if (asks_for(info_of(Format::table))) return {path};
  throw OptionError(fmt::format(
      "{}: {}; name the output .csv, .tsv, .npy, .hdr (ENVI), .rpl (Ripple), .tif or .bin "
      "(headerless)",
      path.string(),
      std::ranges::any_of(formats(), asks_for)
          ? "that format is written only from an input of the same format, with plain numbers"
          : "no output format has this extension"));
}

bool can_stack(const std::vector<Region>& regions) {
  return regions.size() == 1 || std::ranges::all_of(regions, [&](const Region& region) {
           return region.shape.size() < 2 && region.points == regions.front().points &&
                  region.axis.values == regions.front().axis.values;
         });
}

std::vector<Target> targets_for(const Target& target, const std::vector<Region>& regions) {
  if (!holds_one_region(target.format) || can_stack(regions)) return {target};
  std::vector<Target> targets;
  for (std::size_t i = 0; i < regions.size(); ++i) {
    const std::string name = fmt::format(
        "{}-{}{}", target.path.stem().string(), i,
        target.path.extension().string() + (target.format == Format::images ? "/" : ""));
    targets.push_back(resolve_target(Path(target.path).replace_filename(name), nullptr));
  }
  return targets;
}

void check_no_input(const Target& target, const ProtectedFiles& inputs) {
  if (target.is_standard_output()) return;
  const auto holds_input = [&](const Path& folder) {
    return inputs.contains(folder) || is_file(folder) ||
           std::ranges::any_of(images_in(folder),
                               [&](const Path& image) { return inputs.contains(image); });
  };
  for (const Path& folder : {target.path, StagedFile::partial_path(target.path)}) {
    if (target.format != Format::images || !holds_input(folder)) continue;
    throw Error(
        fmt::format("{} is a file or holds the input, which is never changed; name another folder",
                    folder.string()));
  }
  for (const Path& output : target.files()) inputs.check_output(output);
}

void check_placement(const std::vector<Target>& targets, const ProtectedFiles& inputs) {
  std::error_code ignored;
  std::map<Path, const Target*> outputs;
  for (const Target& target : targets) {
    check_no_input(target, inputs);
    for (const Path& output : target.files()) {
      if (!outputs.emplace(place_of(output), &target).second) {
        throw Error(fmt::format("two outputs would both be written to {}", output.string()));
      }
      const Path folder = output.has_parent_path() ? output.parent_path() : ".";
      if (!fs::is_directory(folder, ignored)) {
        throw Error(fmt::format("cannot write {}: there is no folder {}", output.string(),
                                folder.string()));
      }
      if (fs::exists(output, ignored) && !is_file(output)) {
        throw Error(fmt::format("cannot write {}: it is not a regular file", output.string()));
      }
    }
  }
  check_siblings(outputs);
}

void check_absent(const Target& target) {
  if (target.format == Format::images && !images_in(target.path).empty())
    throw Error(fmt::format("{} holds images; give --force to replace them", target.path.string()));
  for (const Path& output : target.files()) {
    if (!is_file(output)) continue;
    // Our record of an output that has been deleted is nothing to lose.
    if (extension_of(output) == ".json" && is_own_json(output)) continue;
    throw Error(fmt::format("{} exists; give --force to replace it", output.string()));
  }
}

void check_writable(const std::vector<Target>& targets, const ProtectedFiles& inputs, bool force) {
  check_placement(targets, inputs);
  if (force) return;
  for (const Target& target : targets) check_absent(target);
}

}  // namespace entrospec::io
