#include "commands/poles.hpp"

#include <fmt/core.h>

#include "io/text/csv_writer.hpp"
#include "lines/line_finder.hpp"
#include "pipeline/angles/phases.hpp"
#include "pipeline/input/settings.hpp"

namespace entrospec::commands {

Summary list_poles(const Request& request) {
  const Options options = options_for_lines(request.options);
  Input input = request.load();
  keep_filterable(input, options);
  recognise_wraps(input);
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
    const Region region = unwrapped(input.regions[r]);
    const std::string start =
        several ? fmt::format("{},{},", input.origins[r], io::csv_text(region.name)) : "";
    const Options own = with_mean_errors(region, options_for(input, region, options));
    const CoefficientReader reader(region.points, own);
    RegionFilter<double> filter(region, own, {0, region.spectra()}, request.progress);
    Tally tally;
    std::vector<std::string> texts(filter.workers());
    const auto describe = [&](int worker, const Job<double>& job) {
      texts[worker].clear();
      for (std::size_t i = 0; i < job.count; ++i) {
        for (const Line& line : lines_of(reader, {job.output + i * region.points, region.points},
                                         job.outcomes[i], job.first + i, request.each_pole)) {
          texts[worker] += fmt::format("{}{},{:.9g},{:.6g},{:.6g},{:.6g},{:.1f},{:d}\n", start,
                                       line.spectrum, line.position, line.width, line.strength,
                                       line.height, line.phase, line.resolved);
        }
      }
    };
    filter.run({0, region.spectra()}, describe, [&](int worker, const Job<double>& job) {
      file.append(texts[worker]);
      tally.add({job.outcomes, job.count}, job.first);
      if (request.progress) request.progress(job.first + job.count, region.spectra());
    });
    summary.add(tally, filter.facts(), input.origins[r], place_of(input, r), region.labels);
  }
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
