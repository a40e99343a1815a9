// The noise of a spectrum's outermost points, which lie under the taper of every cell.
#pragma once

#include "noise/sample.hpp"

namespace entrospec {

/// Where `deviations` rise towards an end, and the sample's last few points there scatter more than
/// they say, raises them. A lamp fades faster at the very end of its range.
void raise_noisy_ends(const NoiseSample& sample, std::vector<double>& deviations);

}  // namespace entrospec
