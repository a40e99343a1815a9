// Takes a shift out of a spectrum.
#pragma once

#include <array>
#include <span>

namespace entrospec {

/// A shifted spectrum needs values beyond one of its ends. The mean of its own outer points would
/// add their noise to all of those, as a component of its own, so it is shrunk toward what the
/// spectrum's whole mean predicts.
class Shifter {
 public:
  /// Learns that from rows without gaps.
  Shifter(std::span<const double> sample, std::size_t points);

  /// `aligned[margin + j]` is the row at j + shift, where the margin is half of what it has more.
  /// Gaps are bridged. The two may be the same.
  void take_out(std::span<const double> row, double shift, std::span<double> aligned) const;

 private:
  struct EndLevel {
    double offset = 0, by_mean = 0, own_share = 1;
  };
  std::array<EndLevel, 2> ends_;
};

}  // namespace entrospec
