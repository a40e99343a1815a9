// `entrospec measure`: the areas, centroids and ratios of bands, with errors that hold.
#pragma once

#include "measure/region_means.hpp"

namespace entrospec::measure {

struct Measurement {
  /// It has the pixels, or the mask's regions; and a point for each of its axis's names.
  io::Region values;
  /// For each region that was read.
  std::vector<std::pair<std::size_t, pipeline::RegionResult>> runs{};
  /// For each band of a pooled map: the share of its area's contrast that pooling kept.
  std::vector<std::pair<std::string, double>> contrast_kept{};
  std::vector<std::string> warnings{};
};

struct Regions {
  /// The axis of each, in the output's units.
  std::vector<std::vector<double>> axes;
  /// It is asked only for those that have a band.
  std::function<std::vector<pipeline::PreparedRegion>(const std::vector<std::size_t>& wanted)>
      prepare;
};

/// `mask` has a value for each pixel, or is empty.
Measurement measure_bands(const Spec& spec, const Regions& regions, std::span<const double> mask,
                          const pipeline::Progress& progress);

}  // namespace entrospec::measure
