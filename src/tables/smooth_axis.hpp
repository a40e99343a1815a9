// The smooth axis that the transform works on. The filter sees only indices, so a jump in the
// step would look to it like a kink in the spectrum.
#pragma once

#include <vector>

namespace entrospec {

struct SmoothAxis {
  std::vector<double> values;
  /// False where `values` is the given axis without its rounding jitter, point for point.
  bool resamples = false;
  bool even = false;
};

/// `axis` must be strictly monotonic.
SmoothAxis smooth_axis(const std::vector<double>& axis);

}  // namespace entrospec
