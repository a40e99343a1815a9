// The sums of the raw mean spectrum of each part of a map.
#pragma once

#include "measure/pixel_sums.hpp"

namespace entrospec::measure {

/// A mask whose numbers are regions. Pixels at 0 are in none.
struct MaskRegions {
  /// Throws OptionError unless the values are whole, and some are not 0.
  explicit MaskRegions(std::span<const double> mask);

  /// Rising.
  std::vector<double> numbers;
  std::vector<std::size_t> sizes;
  /// For each pixel: its place among the numbers, or -1.
  std::vector<int> places;
};

/// Fills `sums`, whose rows are those of the regions. The errors allow for noise that near pixels
/// share.
pipeline::Sink region_sink(const pipeline::PreparedRegion& prepared, const BandSums& bands,
                           const MaskRegions& regions, PixelSums& sums);

}  // namespace entrospec::measure
