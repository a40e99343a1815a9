// A quick look for what stands out of the residual over a box of pixels and a band of points.
#pragma once

#include "pool/apply/residual.hpp"
#include "pool/apply/sum_noise.hpp"

namespace entrospec {

inline constexpr long widest_band = 32;

/// Tries boxes of 4 to 32 pixels a side and bands of 1 to 32 points. `cells` have 2 by 2 pixels.
/// Returns each box's loudest band, if it passes the share `least` of SumNoise::restoring_limit;
/// the loudest first.
template <class Real>
std::vector<PatchSum> scan_residual(const ResidualSums<Real>& cells, const SumNoise& noise,
                                    double least);

}  // namespace entrospec
