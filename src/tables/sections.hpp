// A derivative magnifies the noise by a power of the step. Where the step or the noise changes much
// along a spectrum, no one cutoff serves it, so it is filtered in overlapping sections.
#pragma once

#include <vector>

#include "base/chunks.hpp"
#include "entrospec/options.hpp"

namespace entrospec {

/// So many sections cover each point.
inline constexpr double section_overlap = 3;

struct Section {
  Chunk points;
  /// Its weight at each of them, which falls to 0 towards its neighbours.
  std::vector<double> taper;
};

/// None where the whole spectrum will do, or the options fix its cutoff. Regions that were joined
/// are a section each.
std::vector<Section> sections_for(std::size_t points, const Options& options,
                                  const NoiseModel& noise);

/// Parts the points where the step jumps, as it does between two detectors. A section that is
/// resampled across a jump is far less sure there than one that ends at it.
std::vector<Chunk> smooth_stretches(std::size_t points, const Options& options);

/// The options and the model for these points alone.
Options section_options(Options options, Chunk points);
NoiseModel section_noise(NoiseModel model, Chunk points);

}  // namespace entrospec
