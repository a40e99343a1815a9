#include "commands/poles.hpp"

#include <fmt/core.h>

#include "io/text/csv_writer.hpp"
#include "lines/line_finder.hpp"
#include "pipeline/input/settings.hpp"
#include "pipeline/run/lines_sink.hpp"

namespace entrospec::commands {

Summary list_poles(const Request& request) {
  const Options options = options_for_lines(request.options);
  const Input input = request.load_for_filter();
  const io::Target target{request.output};
  io::check_writable({target}, io::ProtectedFiles(input.dataset.files), request.force);
  std::optional<io::StagedFile> staged;
  const io::File output = io::File::standard_output();
  const io::File& file = target.is_standard_output() ? output : staged.emplace(target.path).file();
  const bool several = input.dataset.regions.size() > 1;
  file.append(fmt::format("{}spectrum,position,width,strength,height,phase,resolved\n",
                          several ? "region,name," : ""));

  Summary summary{.notes = input.notes};
  for (std::size_t r = 0; r < input.regions.size(); ++r) {
    const Region& region = input.regions[r];
    const std::string start =
        several ? fmt::format("{},{},", input.origins[r], io::csv_text(region.name)) : "";
    const auto write = [&](const std::vector<Line>& lines) {
      std::string text;
      for (const Line& line : lines) {
        text += fmt::format("{}{},{:.9g},{:.6g},{:.6g},{:.6g},{:.1f},{:d}\n", start, line.spectrum,
                            line.position, line.width, line.strength, line.height, line.phase,
                            line.resolved);
      }
      file.append(text);
    };
    const auto [tally, facts] = run_for_lines(prepare_region(input, r, options), request.each_pole,
                                              write, request.progress);
    summary.add(tally, facts, input.origins[r], place_of(input, r), region);
  }
  input.check_unchanged();
  if (staged) {
    Json record = io::new_json("entrospec-record");
    record.update({{"command", "poles"},
                   {"input", request.input.string()},
                   {"settings", settings_json(request.input_options, options)}});
    io::write_whole_file(target.record(), io::json_text(record));
    staged->commit();
    summary.written = {target.path};
  }
  return summary;
}

}  // namespace entrospec::commands
