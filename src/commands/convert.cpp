#include "commands/convert.hpp"

#include <fmt/format.h>

#include "entrospec/version.hpp"
#include "io/output.hpp"
#include "pipeline/files/file_job.hpp"

namespace entrospec::commands {

using namespace pipeline;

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
  if (io::was_filtered(input.dataset.files.front())) {
    record["filtered"] = true;
    note += ", after entrospec denoise";
  }
  summary.written = write_result(input, target, regions, {record, note});
  return summary;
}

}  // namespace entrospec::commands
