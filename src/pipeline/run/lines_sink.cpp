#include "pipeline/run/lines_sink.hpp"

#include "lines/line_finder.hpp"

namespace entrospec::pipeline {

RegionResult run_for_lines(PreparedRegion prepared, bool each_pole,
                           const std::function<void(const std::vector<Line>&)>& use,
                           const Progress& progress) {
  // The poles of a weak line are lost in the rounding of float.
  prepared.in_double = true;
  const std::size_t points = prepared.region().points;
  const CoefficientReader reader(points, prepared.options);
  std::vector<std::vector<Line>> found;
  const auto find = [&](int worker, const auto& job) {
    found[worker].clear();
    for (std::size_t i = 0; i < job.count; ++i) {
      const std::vector<double> filtered(job.output + i * points, job.output + (i + 1) * points);
      std::ranges::copy(lines_of(reader, filtered, job.outcomes[i], job.first + i, each_pole),
                        std::back_inserter(found[worker]));
    }
  };
  return run_region(
      prepared,
      {.start = [&](int workers, const RunFacts& /*facts*/) { found.resize(workers); },
       .take = find,
       .in_order = [&](int worker, const auto& /*job*/) { use(found[worker]); }},
      {.progress = progress});
}

}  // namespace entrospec::pipeline
