// Filters a region and keeps only what its report shows, so that any size of input will do.
#pragma once

#include "pipeline/run/diagnostics.hpp"
#include "pipeline/run/run_region.hpp"
#include "report/cube.hpp"
#include "report/figures.hpp"
#include "report/score_cube.hpp"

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

/// One of the spectra that most need a look.
struct Flagged {
  std::size_t index;
  /// Among `pixel_states`.
  int state;
  double badness;
  CubeRow row{};
};

/// Sums of squares over the spectra that the page carries.
struct Removal {
  double count = 0, removed = 0, error = 0;
};

struct RegionSurvey {
  pipeline::Tally tally;
  pipeline::RunFacts facts;
  /// By residual score: the median of a sample, and the highest of all.
  Example typical, worst;
  /// These are empty unless the region is a map.
  std::vector<Band> bands;
  Image noise, status;
  /// A series is one line.
  std::size_t lines = 1, samples = 1;
  Reduction reduction, flagged_reduction;
  /// The second takes the place of the first where that would leave pixels of a pooled map out.
  Cube cube;
  std::optional<ScoreCube> score_cube;
  /// For each spectrum of the cube, the gravest state of those that it stands for.
  std::string states;
  /// The gravest first.
  std::vector<Flagged> flagged;
  std::size_t flagged_count = 0;
  Removal removal;
};

/// It gives `use` the survey when it finishes. `bytes` is about the most that the spectra for the
/// page's script may take.
pipeline::Sink survey_sink(const pipeline::PreparedRegion& prepared, std::size_t bytes,
                           const std::function<void(const RegionSurvey&)>& use);

}  // namespace entrospec::report
