// Finds what stands out of the residual over a box of pixels and a band of points.
#pragma once

#include "pool/apply/region_contrast.hpp"
#include "pool/apply/residual.hpp"

namespace entrospec {

struct Suspect {
  Box box;
  Chunk band;
  /// The square of its sum in standard deviations, over the most that noise gives in a whole map.
  double score;
};

/// How a sum of the residual is judged.
class SumNoise {
 public:
  SumNoise(const PoolModel& pooled, double map_values, SharesLeft shares_left);

  /// The share of a band's noise variance that is left in the residual, where the components have
  /// taken up the rest.
  [[nodiscard]] double share_left(long pixels, Chunk band) const;
  /// The variance of a box's sum, over that for pixels that share no noise.
  [[nodiscard]] double sharing(long width, long height) const;
  /// The square, in standard deviations, that noise would hardly reach anywhere in the map in a sum
  /// of so many values.
  [[nodiscard]] double limit(double values) const;
  /// By Bernstein's bound, since a few counts stray further upwards than Gaussian noise would.
  [[nodiscard]] double squared_deviations(double sum, double variance, const Box& box,
                                          Chunk band) const;
  /// The same over its limit.
  [[nodiscard]] double score(double sum, double variance, const Box& box, Chunk band) const;

  const PixelModel& model;

 private:
  double map_values_;
  std::size_t rank_;
  SharesLeft shares_left_;
  /// Of each whitened loading, up to each point.
  std::vector<double> running_loadings_;
};

/// A quick look at boxes of 2 to 32 pixels a side and bands of 1 to 32 points, each twice the last.
/// `cells` have 2 by 2 pixels of `box`. Returns those whose score passes `least`, the loudest
/// first.
template <class Real>
std::vector<Suspect> scan_residual(const ResidualSums<Real>& cells, const Box& box,
                                   const SumNoise& noise, double least);

/// Moves each side of the box and of the band to where the score is highest. `pixels` are those of
/// `around`, with the points of `window`.
template <class Real>
Suspect outline(const ResidualSums<Real>& pixels, const Box& around, Chunk window,
                const SumNoise& noise, Suspect suspect);

}  // namespace entrospec
