// What the mean spectrum of a region says of its bands and lines: their shapes, how they look, and
// where the model is wrong.
#pragma once

#include "measure/measured_region.hpp"

namespace entrospec::measure {

/// Adds notes on where and how it was measured, and any warning.
void judge_region(const Spec& spec, const MeasuredRegion& measured, const OfferedRegion& region,
                  Measurement& found);

/// Adds the band's view and any warning. Returns whether its area is fit for atomic percent.
bool judge_band(const Feature& band, Background background, const BandSums& sums,
                const RegionModel& model, const OfferedRegion& region, Measurement& found);

/// Adds their shapes, their view, a note on each and any warnings.
void judge_lines(const Spec& spec, const RegionPlan::Fit& plan, const FittedLines& fitted,
                 const StrayShifts& stray, const RegionModel& model, const OfferedRegion& region,
                 Measurement& found);

/// Where the band is highest over its background, in the mean.
std::size_t peak_of(const BandSums& sums, const RegionModel& model);

}  // namespace entrospec::measure
