#include "commands/convert.hpp"

#include <fmt/core.h>

#include "io/output.hpp"
#include "io/siblings.hpp"
#include "pipeline/files/file_job.hpp"

namespace entrospec::commands {

using namespace pipeline;

namespace {

/// By its record, or by a mark near its start or on its last line.
bool was_filtered(const Path& path) {
  if (!io::is_file(path)) return false;
  if (const Path beside = io::record_path(path); io::is_file(beside)) {
    try {
      const Json record = io::read_json(beside, "entrospec-record");
      if (record.contains("identity") || record.contains("filtered")) return true;
    } catch (const Error&) {  // NOLINT(bugprone-empty-catch)
      // Another program's JSON file says nothing about it.
    }
  }
  const io::File file = io::File::open(path);
  std::string end(std::min<std::uint64_t>(file.size(), 4096), '\0');
  file.read(file.size() - end.size(), end.data(), end.size());
  std::string text = file.head(65536) + end;
  std::erase(text, '\0');  // Of UTF-16.
  std::ranges::replace(text, '_', ' ');
  for (std::size_t at = 0; (at = text.find("entrospec ", at)) != std::string::npos; ++at) {
    if (text.substr(at, 32).find(" denoise") != std::string::npos) return true;
  }
  return false;
}

}  // namespace

Summary convert_file(const Request& request) {
  const Input input = request.load();
  const io::Target target = target_for(request.output, input, 0);
  std::vector<Region> regions;
  Summary summary{.notes = input.notes};
  const Progress progress = [&](std::size_t done, std::size_t total) {
    if (request.progress) request.progress(done, total);
    if (done == total) input.check_unchanged();
  };
  for (const Region& region : input.regions) {
    regions.push_back(result_of(input, region, {}));
    regions.back().samples = target.own_layout ? region.samples : watched(region, progress).samples;
    summary.tally.spectra += region.spectra();
  }
  // Only filtering refuses such an axis, but it may mean that the wrong column was taken.
  const auto has_fault = [](const Region& region) { return !region.axis.fault.empty(); };
  if (const auto faulty = std::ranges::find_if(regions, has_fault); faulty != regions.end())
    summary.notes.push_back(faulty->axis.fault);
  for (std::string& note : io::losses_in(target, regions)) summary.notes.push_back(std::move(note));
  request.claim(io::targets_for(target, regions), input);
  Json record = io::new_json("entrospec-record");
  record["command"] = "convert";
  record["input"] = request.input.string();
  record["settings"] = settings_json(request.input_options, {});
  const Json defaults = settings_json({}, {});
  for (const auto& [key, value] : defaults.items()) {
    if (record["settings"][key] == value) record["settings"].erase(key);
  }
  std::string note = fmt::format("entrospec {} convert", version());
  if (was_filtered(input.dataset.files.front())) {
    record["filtered"] = true;
    note += ", after entrospec denoise";
  }
  summary.written = write_result(input, target, regions, {record, note});
  return summary;
}

}  // namespace entrospec::commands
