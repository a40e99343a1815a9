// Takes a shift out of a spectrum.
#pragma once

#include <array>
#include <span>

#include "entrospec/noise.hpp"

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

  /// The same, with noise beyond the ends, which the `seed` repeats. Without it, those channels
  /// would be quieter than the `model` says, and all the others would seem to be louder.
  void take_out(std::span<const double> row, double shift, const NoiseModel& model,
                std::size_t seed, std::span<double> aligned) const;

 private:
  struct EndLevel {
    double offset = 0, by_mean = 0, own_share = 1;
    /// Of the outer points, over the sample: their level, and half their squared steps.
    double level = 0, variance = 0;
  };

  /// `beyond(end, level)` gives one value beyond that end.
  template <class Beyond>
  void resample(std::span<const double> row, double shift, Beyond beyond,
                std::span<double> aligned) const;

  std::array<EndLevel, 2> ends_;
};

}  // namespace entrospec
