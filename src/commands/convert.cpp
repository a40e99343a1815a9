#include "commands/convert.hpp"

#include <fmt/core.h>

#include "io/output.hpp"
#include "pipeline/file_job.hpp"

namespace entrospec::commands {

using namespace pipeline;

Summary convert_file(const Request& request) {
  const Input input = request.load();
  const io::Target target = target_for(request.output, input, 0);
  std::vector<Region> regions;
  Summary summary{.notes = input.notes};
  for (const Region& region : input.regions) {
    regions.push_back(result_of(input, region, {}));
    regions.back().samples =
        target.own_layout ? region.samples : watched(region, request.progress).samples;
    summary.tally.spectra += region.spectra();
  }
  for (std::string& note : io::losses_in(target, regions)) summary.notes.push_back(std::move(note));
  io::check_writable(io::targets_for(target, regions),
                     io::ProtectedFiles(input.dataset.files, request.other_inputs), request.force);
  Json record = io::new_json("entrospec-record");
  record["command"] = "convert";
  record["input"] = request.input.string();
  record["settings"] = settings_json(request.input_options, {});
  const Json defaults = settings_json({}, {});
  for (const auto& [key, value] : defaults.items()) {
    if (record["settings"][key] == value) record["settings"].erase(key);
  }
  summary.written = write_result(input, target, regions,
                                 {record, fmt::format("entrospec {} convert", version())});
  return summary;
}

}  // namespace entrospec::commands
