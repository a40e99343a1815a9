#include "commands/poles.hpp"

#include <fmt/format.h>

#include "io/text/csv_writer.hpp"
#include "lines/line_finder.hpp"
#include "pipeline/input/settings.hpp"
#include "pipeline/run/lines_sink.hpp"
#include "pipeline/run/run_inputs.hpp"

namespace entrospec::commands {

Summary list_poles(const Request& request) {
  const Options options = options_for_lines(request.options);
  const Input input = request.load_for_filter();
  const io::Target target{request.output};
  request.claim({target}, input);
  std::optional<io::StagedFile> staged;
  const io::File output = io::File::standard_output();
  const io::File& file = target.is_standard_output() ? output : staged.emplace(target.path).file();
  const bool several = input.dataset.regions.size() > 1;
  Summary summary{.notes = input.notes};
  // Regions that are pooled together get their lines at once, so all but the first must wait.
  std::vector<std::string> waiting(input.regions.size());
  waiting.front() = fmt::format("{}spectrum,position,width,strength,height,phase,resolved\n",
                                several ? "region,name," : "");
  std::size_t finished = 0;
  const auto sink_for = [&](std::size_t /*input*/, std::size_t r, const PreparedRegion& prepared) {
    const std::string start =
        several ? fmt::format("{},{},", input.origins[r], io::csv_text(input.regions[r].name)) : "";
    Sink sink =
        lines_sink(prepared, request.each_pole, [&, r, start](const std::vector<Line>& lines) {
          for (const Line& line : lines) {
            waiting[r] += fmt::format("{}{},{:.9g},{:.6g},{:.6g},{:.6g},{:.1f},{:d}\n", start,
                                      line.spectrum, line.position, line.width, line.strength,
                                      line.height, line.phase, line.resolved);
          }
          if (r == finished) file.append(std::exchange(waiting[r], {}));
        });
    sink.finish = [&](const RegionResult& result) {
      file.append(std::exchange(waiting[finished], {}));
      summary.add(result, input, finished++);
    };
    return sink;
  };
  run_inputs({&input}, options, {.progress = request.progress, .in_double = true}, sink_for);
  request.claim({target}, input);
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
