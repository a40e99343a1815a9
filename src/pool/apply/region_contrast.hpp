// Shrinking each pixel toward its kind takes contrast from whole regions, whose counts could have
// kept it. So what was taken from each score image is split into octaves of size, and each goes
// back as far as it exceeds the noise (a Wiener step, by Stein's unbiased risk).
#pragma once

#include "pool/apply/held_scores.hpp"

namespace entrospec {

template <class Real>
void restore_region_contrast(HeldScores<Real>& scores);

}  // namespace entrospec
