// Finds the patches of one tile that have lost more than noise.
#pragma once

#include <memory_resource>

#include "pool/apply/patch_file.hpp"
#include "pool/apply/region_contrast.hpp"
#include "pool/pixels.hpp"

namespace entrospec {

/// Their spectra are whitened. The large arrays go in `memory`.
template <class Real>
std::vector<RestoredPatch> find_patches(HeldScores<Real>& scores, const Cleaner& cleaner,
                                        SharesLeft shares_left, std::pmr::memory_resource& memory);

}  // namespace entrospec
