// Shrinking each pixel toward its kind takes contrast from whole regions, whose counts could have
// kept it. So what was taken from each score image is split into octaves of size, and each goes
// back as far as it exceeds the noise (a Wiener step, by Stein's unbiased risk).
#pragma once

#include "pool/apply/held_scores.hpp"

namespace entrospec {

/// For each score, the share of its noise variance that is left in the residual of sums over boxes
/// of 1, 2, and 4 or more pixels a side. The rest is in the estimate.
using SharesLeft = std::array<std::vector<double>, 3>;

template <class Real>
SharesLeft restore_region_contrast(HeldScores<Real>& scores);

}  // namespace entrospec
