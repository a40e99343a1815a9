// A region's raw values, and their noise as the run that filtered it found that.
#pragma once

#include "pipeline/run/run_region.hpp"

namespace entrospec::measure {

/// The values that are measured where they are not pooled. With --despike they have no spikes.
io::Region raw_values(const pipeline::PreparedRegion& prepared);

class RawNoise {
 public:
  /// The first must outlive it.
  RawNoise(const pipeline::PreparedRegion& prepared, pipeline::RunFacts facts)
      : prepared_(prepared), facts_(std::move(facts)) {}

  /// At each point of a spectrum whose result is `filtered`; NaN where the noise is not known.
  void deviations(std::size_t spectrum, const Outcome& outcome, std::span<const double> filtered,
                  std::span<double> found) const;
  [[nodiscard]] std::span<const double> correlations(std::size_t spectrum) const {
    return model_of(spectrum).correlations;
  }

  /// The size of one count, and the value of none; or nothing, if the values are not known for
  /// counts.
  [[nodiscard]] std::optional<std::pair<double, double>> count_size_and_zero() const;

 private:
  [[nodiscard]] const NoiseModel& model_of(std::size_t spectrum) const;

  const pipeline::PreparedRegion& prepared_;
  pipeline::RunFacts facts_;
};

/// At point j of a pooled pixel that has this level there.
inline double pooled_variance(const PoolModel& model, std::size_t j, double level) {
  // Of the variance at the mean. Where nothing is counted, one count would be no surprise.
  constexpr double least_share = 0.02;
  const double inverse = model.factors.inverse_noise[j];
  const double share =
      1 + model.pixels.noise_slope[j] * (level - model.factors.offset[j]) * inverse;
  return std::max(share, least_share) / (inverse * inverse);
}

/// The mean plus these scores times the loadings, as a spectrum that lies so has them.
void pooled_spectrum(const PoolModel& model, std::span<const double> scores,
                     const pipeline::Placing& place, std::span<double> spectrum);

}  // namespace entrospec::measure
