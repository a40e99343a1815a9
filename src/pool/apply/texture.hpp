// How much the estimated scores of a box usually differ from those around it. A feature that
// pooling has kept in part may leave too little in the residual to be found there, but the kept
// part stands out of this texture.
#pragma once

#include <Eigen/Core>

#include "pool/apply/held_scores.hpp"

namespace entrospec {

/// A value for each mixed score.
using ScoreVector = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kernels::max_mixed_scores>;

/// Over any box of the usual pixels.
class ScoreSums {
 public:
  template <class Real>
  explicit ScoreSums(HeldScores<Real>& scores);

  /// Of the estimates, between the box and a ring around it, in units of the box's noise.
  [[nodiscard]] ScoreVector contrast(const Box& box) const;

  const Box held;
  const int rank;

 private:
  struct Corners;
  [[nodiscard]] long corner(long x, long y) const;
  [[nodiscard]] Corners over(const Box& box) const;

  const Sharing& sharing_;
  /// From the first corner to each pixel: the estimates, the pixels, and their noise.
  std::vector<double> sums_;
};

/// Of the boxes of one size.
class Texture {
 public:
  Texture(const ScoreSums& sums, long side);

  /// Those whose contrast is least usual, the rarest first.
  [[nodiscard]] std::vector<Box> rarest_boxes() const;
  /// The inverse covariance of the contrasts, without those that a feature in `box` has a part in.
  [[nodiscard]] Eigen::MatrixXd precision_apart_from(const Box& box) const;

 private:
  static Eigen::MatrixXd precision_of(const Eigen::MatrixXd& products, double count);

  long side_;
  std::vector<Box> boxes_;
  /// A column for each box, and the sum of their outer products.
  Eigen::MatrixXd contrasts_, products_;
};

}  // namespace entrospec
