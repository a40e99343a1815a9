// What the differences between near pixels say of a map's noise.
#pragma once

#include "noise/map/channel_noise.hpp"
#include "noise/map/sharing.hpp"

namespace entrospec {

struct PixelPairs {
  /// Pixels that are this far apart share no noise.
  static constexpr int apart = 3;
  using Pairs = std::vector<std::pair<Eigen::Index, Eigen::Index>>;

  /// One in each column. An unusable one is 0, and in no pair.
  Eigen::MatrixXd pixels;
  /// Along a line and across the lines, at each distance.
  std::array<std::array<Pairs, apart>, 2> pairs{};

  /// The most that each channel's variance can be. It is empty if there are too few pairs.
  [[nodiscard]] Eigen::VectorXd noise_ceiling() const;
  /// The mean square of each channel's fourth differences along the lines, of which a wedge or any
  /// other smooth change leaves nothing. It is empty if there are too few.
  [[nodiscard]] Eigen::ArrayXd roughness() const;
  /// Of what the components leave, whose whitened directions are the `basis`.
  [[nodiscard]] Sharing sharing(const ChannelNoise& noise, const Eigen::MatrixXd& basis) const;
};

}  // namespace entrospec
