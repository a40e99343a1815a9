// Filters a region and keeps only what its report shows, so that any size of input will do.
#pragma once

#include "pipeline/diagnostics.hpp"
#include "pipeline/region_filter.hpp"
#include "report/figures.hpp"

namespace entrospec::report {

struct Example {
  std::size_t index = 0;
  std::vector<double> raw{}, filtered{};
  Outcome outcome{};
};

struct Band {
  std::size_t point;
  Image before, after;
};

/// What the status image shows, by rising importance.
inline constexpr std::array pixel_states{"filtered",
                                         "constant",
                                         "empty",
                                         "not positive",
                                         "ambiguous",
                                         "has a spike",
                                         "residual is not noise",
                                         "unusual for the map"};

struct RegionSurvey {
  pipeline::Tally tally;
  RunFacts facts;
  /// By residual score: the median of a sample, and the highest of all.
  Example typical, worst;
  /// These are empty unless the region is a map.
  std::vector<Band> bands;
  Image noise, status;
};

/// `side` is the most pixels that an image may have across.
RegionSurvey survey_region(const io::Region& region, const Options& options, std::size_t side,
                           const pipeline::Progress& progress);

}  // namespace entrospec::report
