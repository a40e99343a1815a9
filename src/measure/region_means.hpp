// The sums of the raw mean spectrum of each part of a map.
#pragma once

#include "measure/mask_regions.hpp"
#include "measure/pixel_sums.hpp"

namespace entrospec::measure {

/// Fills `sums`, whose rows are those of the regions. The errors allow for noise that near pixels
/// share. `step` is that of the axis.
pipeline::Sink region_sink(const pipeline::PreparedRegion& prepared, const GaugeSource& gauge,
                           double step, const MaskRegions& regions, PixelSums& sums);

}  // namespace entrospec::measure
