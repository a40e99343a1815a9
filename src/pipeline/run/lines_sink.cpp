#include "pipeline/run/lines_sink.hpp"

#include "lines/line_finder.hpp"

namespace entrospec::pipeline {

Sink lines_sink(const PreparedRegion& prepared, bool each_pole,
                const std::function<void(const std::vector<Line>&)>& use) {
  const auto reader = std::make_shared<CoefficientReader>(prepared.region.points, prepared.options);
  const auto found = std::make_shared<std::vector<std::vector<Line>>>();
  const auto find = [=](int worker, const auto& job) {
    (*found)[worker].clear();
    for (std::size_t i = 0; i < job.count; ++i) {
      std::ranges::copy(lines_of(*reader, output_of<double>(job, {i, 1}), job.outcomes[i],
                                 job.first + i, each_pole),
                        std::back_inserter((*found)[worker]));
    }
  };
  return {.start = [=](int workers, const RunFacts& /*facts*/) { found->resize(workers); },
          .take = find,
          .in_order = [=](int worker, const auto& /*job*/) { use((*found)[worker]); }};
}

}  // namespace entrospec::pipeline
