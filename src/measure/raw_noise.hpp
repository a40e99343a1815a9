// The noise of a region's raw values, as the run that filtered it found that, or as its file states
// it.
#pragma once

#include <Eigen/Core>

#include "pipeline/run/run_region.hpp"

namespace entrospec::measure {

class RawNoise {
 public:
  /// The first must outlive it. It looks at a sample, so make one and copy that.
  RawNoise(const pipeline::PreparedRegion& prepared, pipeline::RunFacts facts);

  /// At each point of a spectrum whose result is `filtered`; NaN where the noise is not known.
  void deviations(std::size_t spectrum, const Outcome& outcome, std::span<const double> filtered,
                  std::span<double> found) const;
  [[nodiscard]] std::span<const double> correlations(std::size_t spectrum) const {
    return takes_files_word_ ? std::span<const double>() : model_of(spectrum).correlations;
  }
  /// Of a usual spectrum that has this level, and no shift.
  [[nodiscard]] Eigen::ArrayXd usual_variances(const Eigen::ArrayXd& level) const;
  /// How much more a smooth sum varies than if the noise were white.
  [[nodiscard]] double smooth_gain() const;
  [[nodiscard]] const Sharing& sharing() const { return sharing_; }

  /// The size of one count, and the value of none; or nothing, if the values are not known for
  /// counts.
  [[nodiscard]] std::optional<std::pair<double, double>> count_size_and_zero() const;
  /// The file says that it has counts, and that is all that the noise is known by.
  [[nodiscard]] bool takes_files_word() const { return takes_files_word_; }

 private:
  [[nodiscard]] const NoiseModel& model_of(std::size_t spectrum) const;
  /// `spectrum` may be a usual one. `own_noise` is the root mean square over its points, if known.
  void variances(std::optional<std::size_t> spectrum, double own_noise,
                 std::span<const double> level, std::span<double> found) const;
  [[nodiscard]] double stated_count_size(std::optional<std::size_t> spectrum) const;

  const pipeline::PreparedRegion& prepared_;
  pipeline::RunFacts facts_;
  Sharing sharing_;
  /// Over `variance_shape`, in a sample.
  double usual_scale_ = NAN;
  /// Where the sample agrees on that, it serves each spectrum whose own is within this of it. A
  /// short spectrum shows its own noise only roughly.
  std::optional<double> chance_of_log_scale_;
  /// By the file: one for all spectra, one for each, or none.
  std::vector<double> count_sizes_;
  bool takes_files_word_ = false;
};

/// At point j of a pooled pixel that has this level there.
inline double pooled_variance(const PoolModel& model, std::size_t j, double level) {
  // Of the variance at the mean. Where nothing is counted, one count would be no surprise.
  constexpr double least_share = 0.02;
  const double inverse = model.factors.inverse_noise[j];
  const double share =
      1 + model.pixels.noise_slope[j] * (level - model.factors.offset[j]) * inverse;
  return (share < least_share ? least_share : share) / (inverse * inverse);
}

}  // namespace entrospec::measure
