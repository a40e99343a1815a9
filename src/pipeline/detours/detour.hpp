// --together and --align filter other spectra in a region's place: longer ones, in which each of
// its own lies somewhere.
#pragma once

#include "align/drift.hpp"
#include "align/resampling.hpp"
#include "pipeline/run/run_region.hpp"

namespace entrospec::pipeline {

/// The region has zero + scale * inner(j + start(spectrum)) at point j.
struct Detour {
  PreparedRegion inner;
  std::size_t first = 0;
  double zero = 0, scale = 1;
  /// What --align took out.
  std::optional<EnergyShifts> shifts{};
  Drift drift{};

  [[nodiscard]] double start(std::size_t spectrum) const {
    return static_cast<double>(first) - (shifts ? shifts->at(spectrum) : 0);
  }
  /// -1 for a point of another region.
  [[nodiscard]] int own_point(std::size_t spectrum, int inner_point, std::size_t points) const;
};

/// Takes the inner jobs, and gives `sink` the region's own. Their scores are the inner ones.
Sink sink_by_detour(const PreparedRegion& prepared, const Sink& sink);

/// Throws OptionError for what conflicts with --together or --align.
void check_detours(bool together, const std::set<Alignment>& align, const Options& options);

}  // namespace entrospec::pipeline
