#include "api/find_lines.hpp"

#include "api/plan.hpp"
#include "base/chunks.hpp"
#include "lines/line_finder.hpp"

namespace entrospec::api {

std::vector<Line> lines_or_poles(std::span<const double> spectra, std::size_t points,
                                 const Options& options, bool each_pole) {
  const CoefficientReader reader(points, options);
  std::vector<double> filtered(spectra.size());
  const std::vector<Outcome> outcomes =
      Plan<double>(points, options_for_lines(options)).run(spectra, filtered.data(), nullptr);
  const int threads = thread_count(options.threads);
  std::vector<std::vector<Line>> found(threads);
  std::vector<Line> lines;
  for_each_chunk(
      {0, outcomes.size()}, 1, threads,
      [&](int worker, Chunk one) {
        found[worker] = lines_of(reader, std::span(filtered).subspan(one.first * points, points),
                                 outcomes[one.first], one.first, each_pole);
      },
      [&](int worker, Chunk /*one*/) {
        lines.insert(lines.end(), found[worker].begin(), found[worker].end());
      });
  return lines;
}

}  // namespace entrospec::api
