// --align finds shifts without knowing the lines, and can take a change of their shares for one.
// The fitted lines tell the two apart.
#pragma once

#include "measure/shape_fit.hpp"

namespace entrospec::measure {

/// What each tile is still shifted by, in the axis's units, and smoothed as far as its noise calls
/// for. It is empty where that is too little to matter, or to be seen.
Eigen::VectorXd shifts_left(const RawSums& sums, const FittedLines& fitted, double smooth_gain);

}  // namespace entrospec::measure
