// How the guard of a map judges a sum of the residual over a box of pixels and a band of points.
#pragma once

#include "pool/apply/region_contrast.hpp"

namespace entrospec {

struct PatchSum {
  Box box;
  Chunk band;
  /// Whitened; and the variance that independent noise would give the raw values' sum.
  double sum = 0, variance = 0;
};

class SumNoise {
 public:
  SumNoise(const PoolModel& pooled, const Map& map, SharesLeft shares_left);

  /// The share of a band's noise variance that is left in the residual, where the components have
  /// taken up the rest.
  [[nodiscard]] double share_left(std::ptrdiff_t pixels, Chunk band) const;
  /// How much each unit of a sum adds to its variance, by Bernstein's bound: a few counts stray
  /// further upwards than Gaussian noise would.
  [[nodiscard]] double skew(Chunk band) const;
  /// The variance of a sum, over that for independent noise.
  [[nodiscard]] double widening(const Box& box, std::size_t points) const;
  /// The square, in standard deviations, that noise would hardly reach anywhere in the map.
  [[nodiscard]] double limit(const Box& box, Chunk band) const;
  /// The patch's own square over that. Above 1 it goes back.
  [[nodiscard]] double over_limit(const PatchSum& patch) const;

  const PixelModel& model;

 private:
  /// The sum of a loading's unit vector over the band.
  [[nodiscard]] double overlap(Chunk band, std::size_t score) const;

  double log_map_values_;
  std::size_t rank_;
  SharesLeft shares_left_;
  /// Up to each point: the sums of each loading's unit vector, and of the noise's slopes.
  std::vector<double> running_loadings_, running_slopes_;
};

}  // namespace entrospec
