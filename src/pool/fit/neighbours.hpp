// What the differences between near pixels say of a map's noise.
#pragma once

#include "pool/fit/components.hpp"

namespace entrospec {

class NeighbourSample {
 public:
  NeighbourSample(const Map& map, const Cleaner& cleaner);

  /// The most that each channel's variance can be. It is empty if there are too few pairs.
  [[nodiscard]] Eigen::VectorXd noise_ceiling() const;
  /// Of what the components leave.
  [[nodiscard]] Sharing sharing(const Components& components) const;

 private:
  /// Pixels that are this far apart share no noise.
  static constexpr int apart = 3;
  using Pairs = std::vector<std::pair<Eigen::Index, Eigen::Index>>;

  /// An unusable one is 0, and in no pair.
  Eigen::MatrixXd pixels_;
  /// Along a line and across the lines, at each distance.
  std::array<std::array<Pairs, apart>, 2> pairs_;
};

}  // namespace entrospec
