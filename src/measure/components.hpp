// --components: what pooling found in a map, for its user to look at and to fit.
#pragma once

#include "pipeline/run/run_region.hpp"

namespace entrospec::measure {

struct MapComponents {
  /// The mean, and then each loading, as spectra. A pooled pixel is the mean plus its scores times
  /// the loadings, but for what the guard gave back.
  io::Region loadings;
  /// These have the map's pixels. The first has a point for each loading, and the others one. A
  /// kind counts from 1, and 0 is a pixel that was not pooled. There may be no shifts.
  io::Region scores, kinds;
  std::optional<io::Region> shifts;
  /// For each image, in pixels down and across; or empty.
  std::vector<std::array<double, 2>> drift;
  /// For each kind: the raw sum over its pixels, and its standard errors.
  io::Region sums, sum_errors;
};

/// When it finishes, it gives `use` what it found: nothing, if the map is not pooled after all.
pipeline::Sink components_sink(const pipeline::PreparedRegion& prepared,
                               const pipeline::Progress& progress,
                               const std::function<void(const std::optional<MapComponents>&)>& use);

}  // namespace entrospec::measure
