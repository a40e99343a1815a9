// Gives regions back the contrast that pooling took: kernels/maps/contrast.hpp.
#pragma once

#include "pool/apply/held_scores.hpp"

namespace entrospec {

/// For each score, the share of its noise variance that is left in the residual of sums over boxes
/// of 1, 2, and 4 or more pixels a side. The rest is in the estimate.
using SharesLeft = std::vector<std::array<double, kernels::box_classes>>;

kernels::ContrastPlan contrast_plan(const PoolModel& model, const Box& box);

template <class Real>
SharesLeft restore_region_contrast(HeldScores<Real>& scores);

}  // namespace entrospec
