// The batch's noise model, measured again across all the pixels of a map: in what their components
// leave of them. So many pixels show each channel's own noise, which a sample of 64 cannot.
#pragma once

#include <functional>

#include "entrospec/options.hpp"
#include "noise/map/channel_noise.hpp"

namespace entrospec {

struct Moments {
  /// Of the usable spectra.
  double count = 0;
  Eigen::VectorXd mean;
  /// Where the noise grows with the brightness, each pixel is weighed by the inverse of its noise.
  bool weighed = false;
  Eigen::VectorXd weighted_mean;
  Eigen::MatrixXd covariance;
  /// As `are_short` says.
  bool is_short = false;
};

struct MapNoise {
  /// At the level `level`.
  ChannelNoise channels;
  Eigen::VectorXd level;
  /// The variance that one more unit of level brings, where that is known; else 0.
  double count_size = 0;

  [[nodiscard]] ChannelNoise at(const Eigen::VectorXd& other_level) const;
};

/// What is known of the noise beforehand.
struct NoiseHints {
  NoiseModel model{};
  /// For counts: the mean without its noise, and above 0.
  Eigen::VectorXd smooth_mean{};
  /// For short spectra: the most that each channel's variance can be.
  Eigen::VectorXd ceiling{};
  /// As PixelPairs has it.
  Eigen::ArrayXd roughness{};
  /// For others: a pixel in each column, and each channel's variance by `model`.
  Eigen::MatrixXd sample{};
  Eigen::VectorXd batch_variances{};
  /// Sharing::redundancy
  double redundancy = 1;

  /// How far along the spectrum the noise may be correlated.
  [[nodiscard]] Eigen::Index lags() const;
};

/// Of what the components leave: the covariance of each channel with that so much further on.
using LeftAtLag = std::function<Eigen::VectorXd(Eigen::Index lag)>;

/// The components depend on the noise, and it on them. So they are found by turns.
class MapNoiseFit {
 public:
  /// Both must outlive it.
  MapNoiseFit(const Moments& moments, const NoiseHints& hints);

  [[nodiscard]] MapNoise noise() const {
    return {ChannelNoise{deviations_, correlations_}, level(), count_size_};
  }
  /// Of the covariance. That of counts has the mean's own noise, which would pass for components.
  [[nodiscard]] Eigen::VectorXd diagonal() const;
  /// From what so many components leave of all the pixels, and of a sample. Returns whether the
  /// noise has settled.
  bool measure(const LeftAtLag& left, const std::function<Eigen::ArrayXXd()>& sample_left,
               Eigen::Index rank);

 private:
  [[nodiscard]] Eigen::VectorXd level() const;
  void set_variances(const Eigen::VectorXd& variances);

  const Moments& moments_;
  const NoiseHints& hints_;
  Eigen::MatrixXd correlations_;
  double count_size_;
  Eigen::VectorXd deviations_, ceiling_;
};

/// The same in one step, for components that are settled.
ChannelNoise measure_channels(const LeftAtLag& left, double pixels);

/// MapNoise::count_size, for noise that is not known for counts; 0 unless it clearly follows the
/// level. `sample` has a pixel in each column, and the whitened `directions` are the components.
double fit_count_size(const MapNoise& noise, const Eigen::MatrixXd& directions,
                      const Eigen::MatrixXd& sample);

}  // namespace entrospec
