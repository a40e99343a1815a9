// The sums of each pixel of a region, from one run of the filter.
#pragma once

#include "measure/band_sums.hpp"
#include "measure/mosaic.hpp"

namespace entrospec::measure {

struct PixelSums {
  /// With BandSums::row_size points.
  io::Region rows{};
  pipeline::RegionResult result{};
  /// For each band: the pixels in which it has too few counts for a Gaussian error.
  std::vector<std::size_t> with_few_counts{};
  /// Of a pooled run: the scores of the mosaic's pixels.
  std::vector<double> mosaic_scores{};
};

/// Fills `sums`. A pixel that was pooled is measured as that left it, and any other raw: at a count
/// a point, the plain filter would take half of a band's net area.
pipeline::Sink pixel_sink(const pipeline::PreparedRegion& prepared, const BandSums& bands,
                          std::size_t pixels_in_fit, PixelSums& sums);

}  // namespace entrospec::measure
