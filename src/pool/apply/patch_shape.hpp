// The image of a patch. It was found in a box, but a particle is seldom square.
#pragma once

#include <vector>

#include "pool/apply/box.hpp"

namespace entrospec {

/// Each pixel's own measure of how much it has of a feature, by its place in the `box`.
struct MeasuredAmounts {
  Box box;
  /// A weight is the inverse of the variance, and 0 for a pixel that does not count.
  std::vector<double> values = std::vector<double>(box.pixels()), weights = values;
};

/// Those amounts without their noise, and 0 away from the feature, which is in or around `core`.
std::vector<double> shape_of(const MeasuredAmounts& measured, const Box& core);

}  // namespace entrospec
