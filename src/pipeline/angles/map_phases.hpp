// The angles of a map that is pooled. Its pixels are compared with each other, so all must be on
// the same turn.
#pragma once

#include <span>

#include "io/dataset.hpp"

namespace entrospec::pipeline {

class MapPhases {
 public:
  /// Reads the region once.
  explicit MapPhases(const io::Region& region);

  /// Brings whole spectra to the turn of the map's mean.
  template <class Real>
  void unwrap(std::span<Real> angles) const;
  /// Back to the range that the map had.
  template <class Real>
  void wrap(std::span<Real> angles) const;
  /// The region with its values unwrapped as they are read.
  [[nodiscard]] io::Region unwrapped(io::Region region) const;

 private:
  /// Empty where the values cannot have wrapped.
  std::vector<double> mean_;
  double range_start_ = 0;
};

}  // namespace entrospec::pipeline
