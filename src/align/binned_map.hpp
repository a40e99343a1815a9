// A map in few enough pixels and channels to be worked on many times over, and its components.
#pragma once

#include <Eigen/Core>

#include "pool/map.hpp"

namespace entrospec {

struct BinnedMap {
  /// So many pixels a side, and so many channels, make a bin.
  std::size_t side = 1, depth = 1;
  Eigen::Index lines = 0, samples = 0;
  /// The means, with a column for each pixel. A gap has its channel's mean.
  Eigen::MatrixXd values{};

  /// How many of the map's pixels each stands for.
  [[nodiscard]] double pixels_in_bin() const {
    return static_cast<double>(lines > 1 ? side * side : side);
  }
};

BinnedMap bin_map(const Map& map, std::size_t most_pixels, std::size_t most_points);

/// Of centred spectra with unit noise: those that stand `margin` times above it.
struct StrongComponents {
  StrongComponents(const Eigen::MatrixXd& spectra, double redundancy, double margin);

  /// The nats that the scores of one pixel cost, of which so many are in a bin.
  [[nodiscard]] double complexity(double pixels_in_bin) const;
  /// What the components cannot account for, weighed as generalised least squares would.
  [[nodiscard]] Eigen::MatrixXd unexplained(const Eigen::MatrixXd& spectra) const;
  /// The spectra without their noise.
  [[nodiscard]] Eigen::MatrixXd explained(const Eigen::MatrixXd& spectra) const;

  Eigen::VectorXd values;
  Eigen::MatrixXd vectors;
};

/// A Gaussian blur of an image that is stored by lines. Beyond the edges there is nothing.
Eigen::VectorXd blurred_image(const Eigen::VectorXd& image, Eigen::Index samples, double width);

}  // namespace entrospec
