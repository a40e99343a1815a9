#include "base/sample_rows.hpp"

#include <algorithm>
#include <cmath>
#include <set>

namespace entrospec {

std::vector<Chunk> sample_rows(std::size_t spectra, std::size_t wanted, std::size_t run) {
  spectra /= run;
  wanted /= run;
  // Steps of the golden ratio cover the input evenly, and never fall in step with an image's width.
  std::set<std::size_t> starts;
  for (std::size_t i = 0; i < std::min(spectra, wanted); ++i) {
    const double place = std::fmod(0.5 + 0.6180339887498949 * static_cast<double>(i), 1.0);
    starts.insert(
        spectra <= wanted ? i : static_cast<std::size_t>(place * static_cast<double>(spectra)));
  }
  std::vector<Chunk> rows;
  rows.reserve(starts.size());
  for (const std::size_t start : starts) rows.push_back({start * run, run});
  return rows;
}

}  // namespace entrospec
