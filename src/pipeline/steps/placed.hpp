// The step that has other spectra filtered in a region's place: longer ones, in which each of its
// own lies somewhere. --align and --together take it.
#pragma once

#include "pipeline/run/prepared_region.hpp"

namespace entrospec::pipeline {

/// `given` is what the way back leads to: it has the gaps, and what is passed through. Each of the
/// `shifts` is taken off the start.
void place_in(PreparedRegion& prepared, std::shared_ptr<const Filtering> inner, const Region& given,
              Placing placing, std::optional<EnergyShifts> shifts = {});

}  // namespace entrospec::pipeline
