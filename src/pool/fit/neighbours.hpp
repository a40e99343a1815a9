#pragma once

#include "noise/map/pixel_pairs.hpp"
#include "pool/pixels.hpp"

namespace entrospec {

/// From small blocks all over the map.
PixelPairs sample_neighbours(const Map& map, const Cleaner& cleaner);

}  // namespace entrospec
